"""Faults as a user meets them, through `calibrate.fit` and the `calibrate` command."""

import ctypes
import json
import os
import random
import re
import resource
import shlex
import signal
import time

import pytest

import calibrate

MODEL = """
import os, random, time

def simulate(params, seed):
    with open("log", "a") as log:
        print(os.getpid(), file=log)
    if os.path.exists("slowly"):
        # However fast the machine, the run must not end before it is stopped.
        time.sleep(0.003 if len(open("log").readlines()) < 1500 else 600)
    return (params["x"] - 0.3) ** 2 + params["y"] ** 2 + random.Random(seed).gauss(0, 0.05)
"""
STUDY = """
[model]
{model}

[parameters]
x = [-1, 1]
y = [-1, 1]

[search]
budget = {budget}
"""
BUDGET = 2000


@pytest.fixture
def run(start, tmp_path):
    """Starts `calibrate run` on a study in the test's folder."""
    (tmp_path / "model.py").write_text(MODEL)

    def run(out, jobs=1, model='python = "model.py:simulate"', budget=BUDGET, **options):
        (tmp_path / "study.toml").write_text(STUDY.format(model=model, budget=budget))
        return start(
            "-m", "calibrate", "run", "study.toml", "--out", out, "--jobs", jobs, **options
        )

    return run


def finish(process, status=0):
    out, err = process.communicate(timeout=240)
    assert process.returncode == status, err
    return out, err


def answer(result):
    return result.params, result.cost, result.interval, result.n_simulations


@pytest.fixture(scope="module")
def unbroken():
    def simulate(params, seed):
        return (params["x"] - 0.3) ** 2 + params["y"] ** 2 + random.Random(seed).gauss(0, 0.05)

    return answer(calibrate.fit(simulate, {"x": (-1, 1), "y": (-1, 1)}, budget=BUDGET))


def test_hangs_crashes_and_kills_give_the_answer_that_exceptions_would():
    faults = {
        "timeout": lambda: re.match("(a*)*b", "a" * 99),
        "crash": lambda: ctypes.string_at(0),
        "killed": lambda: os.kill(os.getpid(), signal.SIGKILL),
    }
    seen = []

    def fit(plan, **options):
        def simulate(params, seed):
            seen.append((params["x"], seed))
            plan.get((params["x"], seed), lambda: None)()
            return params["x"] ** 2 + random.Random(seed).gauss(0, 0.1)

        return calibrate.fit(simulate, {"x": (-1, 1)}, budget=200, **options)

    fit({})
    doomed = dict(zip(seen[1:4], faults, strict=True))
    raising = fit(dict.fromkeys(doomed, lambda: 1 / 0))
    dying = fit({task: faults[kind] for task, kind in doomed.items()}, n_jobs=2, timeout=1.5)
    assert {(f.params["x"], f.seed): f.kind for f in dying.failures} == doomed
    assert answer(dying) == answer(raising)


def test_kill_9_at_twenty_random_moments(
    request, run, unbroken, tmp_path, log, wait_until, wait_for_end
):
    rng = random.Random(0)
    (tmp_path / "slowly").touch()
    for moment in range(20):
        if moment == 10:
            request.getfixturevalue("portable")
        goal = min(1500, len(log.read()) + rng.randrange(1, 60))
        process = run("out", jobs=2 if moment % 4 == 3 else 1)
        if moment % 3:
            wait_until(lambda goal=goal: len(log.read()) >= goal)
            time.sleep(rng.uniform(0, 0.01))
        else:  # while it starts, opens the store or replays it
            time.sleep(rng.uniform(0.1, 0.8))
        descendants = [child.pid for child in process.children(recursive=True)]
        process.kill()
        finish(process, -signal.SIGKILL)
        wait_for_end([process.pid, *descendants, *set(log.read())])

    (tmp_path / "slowly").unlink()
    before = len(log.read())
    finish(run("out"))
    assert answer(calibrate.load(tmp_path / "out")) == unbroken
    assert len(log.read()) - before < unbroken[-1]


def test_ctrl_c_exits_with_130_and_one_line(run, unbroken, tmp_path, log, wait_until, wait_for_end):
    (tmp_path / "slowly").touch()
    process = run("out", jobs=2)
    wait_until(lambda: len(log.read()) > 100)
    os.killpg(process.pid, signal.SIGINT)
    _, err = finish(process, 130)
    assert re.fullmatch(r"Interrupted.*resume\.\n", err)
    wait_for_end(set(log.read()))

    (tmp_path / "slowly").unlink()
    finish(run("out"))
    assert answer(calibrate.load(tmp_path / "out")) == unbroken


def test_a_full_disk_stops_the_run_and_the_store_resumes(run, unbroken, tmp_path, log, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # Python would keep a .pyc cut short

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    _, err = finish(run("out", preexec_fn=limit_files), 1)
    assert re.fullmatch(r"error: cannot write to .*resume\n", err)
    assert 0 < len(log.read()) < unbroken[-1]
    finish(run("out"))
    assert answer(calibrate.load(tmp_path / "out")) == unbroken


def test_the_summary_counts_and_places_failures_and_replays_one(run, start, tmp_path):
    (tmp_path / "sim.awk").write_text(
        'BEGIN { if (ARGV[1] > 0.7) { print "too big" > "/dev/stderr"; exit 3 }\n'
        "print ARGV[1] ^ 2 + ARGV[2] ^ 2 }"
    )
    model = "command = " + json.dumps(["awk", "-f", "sim.awk", "--", "{x}", "{y}"])
    out, _ = finish(run("out", model=model, budget=100))
    assert re.search(r"Failed: \d+ exit status, where x is (between )?0\.[789]", out)
    replay = shlex.split(re.search(r"Replay it: (.*)", out)[1])
    _, err = finish(start("-m", *replay), 1)
    assert "exit status 3" in err
    assert "too big" in err


def test_the_shipped_program_study_runs(start, tmp_path):
    finish(start("-m", "calibrate", "run", "program-example", "--budget", 200, "--jobs", 1))
    result = calibrate.load(tmp_path / "runs" / "program-example")
    assert not result.failures
    assert 0.25 < result.params["birth_rate"] < 0.5
