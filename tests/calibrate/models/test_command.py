import datetime
import json
import pickle
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from calibrate.core.errors import InputError, RunError
from calibrate.models.command import Command
from calibrate.workers.outcome import SimulationFailed, attempt, failure_from_status

ECHO = (
    "import json, os, sys; print(json.dumps({'got': {'argv': sys.argv[1:], 'cwd': os.getcwd()}}))"
)


def echo(*arguments, folder="."):
    return Command([sys.executable, "-S", "-c", ECHO, *arguments], folder)


def shell(script, *arguments):
    return Command(["sh", "-c", script, "sh", *arguments])


def failure_of(command):
    with pytest.raises(SimulationFailed) as caught:
        command({}, 0)
    return caught.value.failure


def test_a_value_stays_one_argument_whatever_it_holds():
    values = ["two words; $(exit 1) 'a\" *\n", "{seed}", "", "é\\1"]
    params = {f"p{index}": value for index, value in enumerate(values)}
    assert echo("{p0}", "{p1}", "{p2}", "{p3}")(params, 0)["got"]["argv"] == values


def test_values_keep_every_digit_and_other_braces_stay():
    command = echo("--x={x}", "{n},{seed}", "{flag}", "{list}", "{array}", "{{x}}", '{"a": {}}')
    params = {"x": np.float64(0.1) + 0.2, "n": np.int64(3), "flag": True, "list": (1, 2)}
    params["array"] = np.array([0.5, 2])
    assert command(params, 7)["got"]["argv"] == [
        *("--x=0.30000000000000004", "3,7", "true", "[1, 2]", "[0.5, 2.0]", "{x}", '{"a": {}}')
    ]


def test_the_parameters_come_as_a_json_file(tmp_path):
    params = {"x": 0.1, "curve": np.arange(2), "day": datetime.date(2020, 1, 2), "mode": "é"}
    shell('cp "$1" "$2"; echo 0', "{params}", str(tmp_path / "copy"))(params, 0)
    expected = {**params, "curve": [0, 1], "day": "2020-01-02"}
    assert json.loads((tmp_path / "copy").read_text()) == expected


def test_each_run_has_an_empty_folder_that_is_removed(scratch):
    command = shell("ls -A | wc -l; touch left-behind")
    assert [command({}, 0), command({}, 0)] == [0, 0]
    assert Path(echo()({}, 0)["got"]["cwd"]).is_relative_to(scratch.resolve())
    assert not list(scratch.iterdir())


def test_the_result_may_go_to_a_file():
    assert shell('echo 1; echo 2.5 > "$1"', "{output}")({}, 0) == 2.5
    assert "wrote no {output}" in failure_of(shell("echo 1", "{output}")).message


def test_a_failure_keeps_its_status_and_the_end_of_stderr():
    failure = failure_of(shell(r"seq 100000 >&2; printf 'the cause \377' >&2; echo 1; exit 3"))
    assert failure[:2] == ("exit status", "the program ended with exit status 3")
    assert failure.details.endswith("100000\nthe cause \ufffd")
    assert len(failure.details) <= 4000


@pytest.mark.parametrize(("name", "kind"), [("SEGV", "crash"), ("KILL", "killed")])
def test_a_signal_is_told_from_an_exit_status(name, kind):
    assert failure_of(shell(f"kill -{name} $$")).kind == kind


def test_a_failure_on_a_full_disk_stops_the_run(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
    with pytest.raises(RunError, match="disk full"):
        attempt(lambda seed: shell("exit 1")({}, seed), 0)


@pytest.mark.parametrize("system", ["posix", "portable"], indirect=True)
def test_a_child_left_behind_is_ended_and_not_waited_for(system, wait_for_end, tmp_path):
    command = shell('(sleep 20; touch "$1") & echo $!', str(tmp_path / "lived on"))
    wait_for_end([int(command({}, 0))])
    assert not (tmp_path / "lived on").exists()


def test_a_windows_crash_is_told_from_an_exit_status():
    assert failure_from_status("it", 0xC0000005, "")[:2] == (
        "crash",
        "it crashed with the code 0xC0000005",
    )


def test_a_batch_file_gets_nothing_that_its_shell_would_run(tmp_path):
    (tmp_path / "sim.bat").write_text("#!/bin/sh\necho 1")
    (tmp_path / "sim.bat").chmod(0o755)
    command = Command(["sim.bat", "{name}"], tmp_path)
    assert command({"name": "two words"}, 0) == 1
    with pytest.raises(InputError, match="batch file"):
        command({"name": "R&D"}, 0)


def test_a_program_in_python_orders_its_sets_alike_each_time(monkeypatch):
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    command = Command([sys.executable, "-S", "-c", "print(hash('town'))"])
    assert command({}, 0) == command({}, 0)


def test_files_are_found_beside_the_study(tmp_path):
    folder = tmp_path / "a {study}"
    (folder / "data").mkdir(parents=True)
    (folder / "in.txt").touch()
    got = echo("in.txt", "--in=in.txt", "./data", "data", "other.txt", "x" * 999, folder=folder)
    assert got({}, 0)["got"]["argv"] == [
        *(f"{folder}/in.txt", f"--in={folder}/in.txt", f"{folder}/data"),
        *("data", "other.txt", "x" * 999),
    ]


def test_the_fingerprint_follows_the_files_and_not_their_folder(tmp_path):
    def command(folder, result):
        folder.mkdir()
        (folder / "sim").write_text(f"#!/bin/sh\necho {result}")
        (folder / "sim").chmod(0o755)
        return pickle.loads(pickle.dumps(Command(["./sim", "{seed}"], folder)))

    first, moved, edited = (
        command(tmp_path / name, n) for name, n in zip("abc", "112", strict=True)
    )
    assert [first({}, 0), edited({}, 0)] == [1, 2]
    assert first.fingerprint() == moved.fingerprint() != edited.fingerprint()
    assert first.identity() == moved.identity() == {"command": ["./sim", "{seed}"]}
    shutil.rmtree(tmp_path / "a")
    with pytest.raises(InputError, match="shared disk"):
        first.warm_up()


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ("./sim {params}", "list of strings"),
        ([], "list of strings"),
        (["sh", 1], "list of strings"),
        (["./absent"], "no program './absent'"),
        (["sh -c true"], "an item of its own"),
        (["script.py"], "chmod"),
    ],
)
def test_a_command_that_cannot_run_is_refused(argv, message, tmp_path):
    (tmp_path / "script.py").touch()
    with pytest.raises(InputError, match=message):
        Command(argv, tmp_path)


@pytest.mark.parametrize(
    ("argument", "varied", "message"),
    [
        ("{bta}", ["beta"], "did you mean 'beta'"),
        ("{beta}", ["beta", "gamma"], "never gets 'gamma'"),
        ("{seed}", ["seed"], "rename"),
    ],
)
def test_placeholders_must_match_the_parameters(argument, varied, message):
    with pytest.raises(InputError, match=message):
        echo(argument).check(varied)


def test_the_elements_of_an_array_can_be_passed_one_by_one():
    command = echo("{r[0]}", "--b={r[1]}", "{own[1]}")
    command.check(["r"])
    assert command({"r": np.array([0.5, 2])}, 0)["got"]["argv"] == ["0.5", "--b=2.0", "{own[1]}"]
    with pytest.raises(InputError, match="count from 0"):
        command({"r": np.array([0.5])}, 0)
