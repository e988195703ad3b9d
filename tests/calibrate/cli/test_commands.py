import csv
import json
import os
import pty
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import simulators
from calibrate.cli import app

FAILING = """
def simulate(params, seed):
    if params["x"] > params["edge"]:
        raise ValueError(f"[bold]too far with seed {seed}")
    return params["x"] ** 2
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def calibrate(line, status=0):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def write_failing_study(edge):
    Path("model.py").write_text(FAILING)
    Path("study.toml").write_text(
        f'[model]\npython = "model.py"\nfixed = {{ edge = {edge} }}\n[parameters]\nx = [-1, 1]\n'
    )


def test_the_boarding_school_from_run_to_replay():
    done = calibrate("run boarding-school-ode --jobs 1")
    best = json.loads(Path("runs/boarding-school-ode/best.json").read_text())
    assert best["params"] == pytest.approx({"beta": 1.669226, "gamma": 0.443450}, rel=1e-5)
    assert best["cost"] == pytest.approx(4121.94, abs=0.01)
    assert "14 rows" in done.stderr
    assert "1.66923" in done.stdout
    assert "\x1b" not in done.output

    rows = list(csv.DictReader(calibrate("export runs/boarding-school-ode --top 3").stdout.split()))
    assert [row["rank"] for row in rows] == ["1", "2", "3"]
    calibrate("export runs/boarding-school-ode --to best.csv")
    calibrate("simulate sir --params best.csv --rank 2 --out again.json")
    params = {**best["fixed"], "beta": float(rows[1]["beta"]), "gamma": float(rows[1]["gamma"])}
    expected = simulators.get("sir").simulate(params)["infected"]
    assert json.loads(Path("again.json").read_text())["infected"] == expected.tolist()

    report = Path("runs/boarding-school-ode/report.html")
    first = report.read_bytes()
    report.unlink()
    calibrate("report runs/boarding-school-ode")
    assert report.read_bytes() == first


def test_failures_are_counted_placed_and_replayed():
    write_failing_study(edge=0.5)
    summary = calibrate("run study.toml --jobs 1 --budget 100").stdout
    assert "error, where x is between 0." in summary
    assert "[bold]too far" in summary
    command = summary.split("Replay it: calibrate ")[1].splitlines()[0]
    assert f"too far with seed {command.split()[-1]}" in calibrate(command, status=1).stderr


def test_a_run_that_cannot_start_exits_with_1():
    write_failing_study(edge=-2)
    assert 'model.py", line 4' in calibrate("run study.toml --jobs 1", status=1).stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run boarding-scool", "did you mean 'boarding-school'"),
        ("run boarding-school --budget 2", "budget = 2"),
        ("simulate sir --set bta=1", "did you mean 'beta'"),
        ("simulate sir --set beta", "name=value"),
        ("simulate sir --set beta=1,5", "give a number"),
        ("simulate sir --seed -1", "seed"),
        ("simulate sir --out x.xml", ".json"),
        ("simulate plnet", "did you mean 'planet'"),
        ("list plnet", "did you mean 'planet'"),
        ("list boarding-school", "calibrate init boarding-school"),
        ("report city.toml", "such as runs/city"),
        ("export nowhere", "not a run's folder"),
        ("report nowhere", "not a run's folder"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(line, words):
    (message,) = calibrate(line, status=2).stderr.splitlines()
    assert words in message


@pytest.mark.parametrize(
    ("study", "match", "words"),
    [
        ("model.py", '{ infected = "ill" }', "model.py is not a study file"),
        ("study.toml", '{ ill = "infected" }', "match is backwards"),
        ("study.toml", '"ill"', 'give { output = "ill" }'),
    ],
)
def test_a_first_study_goes_wrong_with_a_cure(study, match, words):
    calibrate("init")
    file = Path("study.toml")
    file.write_text(file.read_text().replace('{ infected = "ill" }', match))
    assert words in calibrate(f"run {study}", status=2).stderr


def test_simulate_saves_what_the_model_gives():
    expected = simulators.get("sir").simulate({"beta": 0.5, "gamma": 0.1, "duration": 9}, seed=4)
    for name in ("out.csv", "out.npz"):
        calibrate(f"simulate sir --set beta=.5 gamma=0.1 --set duration=9 --seed 4 --out {name}")
    assert np.array_equal(np.load("out.npz")["infected"], expected["infected"])
    table = np.genfromtxt("out.csv", delimiter=",", names=True)
    assert np.array_equal(table["infected"], expected["infected"])


def test_list_shows_models_studies_and_parameters():
    everything = calibrate("list").stdout
    assert all(name in everything for name in (*simulators.names(), "planet-balance"))
    assert "infection_distance" in calibrate("list planet").stdout


@pytest.mark.parametrize(
    ("argument", "files"),
    [
        ("", {"study.toml", "model.py", "cases.csv"}),
        ("mine", {"mine.toml", "model.py", "cases.csv"}),
        ("boarding-school", {"boarding-school.toml", "boarding_school_1978.csv"}),
    ],
)
def test_init_writes_a_study_and_overwrites_nothing(argument, files):
    calibrate(f"init {argument}")
    assert {path.name for path in Path().iterdir()} == files
    assert "exists already" in calibrate(f"init {argument}", status=2).stderr


def test_a_terminal_gets_a_progress_bar():
    calibrate("init")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "calibrate", "run", "study.toml", "--budget", "300"]
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stderr=terminal, stdout=subprocess.PIPE, env=environment) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how a terminal says that its last user is gone
            while chunk := os.read(screen, 4096):
                shown += chunk
        piped = run.stdout.read()
    os.close(screen)
    assert all(words in shown for words in (b"best", b"/300 simulations", b"left"))
    assert b"95% interval" in piped
    assert b"\x1b" not in piped
