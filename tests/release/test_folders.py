"""Folders that the release wrote open whole and go on, whatever the search has become."""

import dataclasses
import functools
import json
import shutil
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
from matplotlib.figure import Figure

import calibrate
from tests.release.runs import FITS, FOLDERS, RUNS, SWEEPS, contents

SPOT_CHECKS = 4
UNFINISHED = [name for name, run in FITS.items() if run.killed_at or run.time_limit]
FINISHED = [name for name in FITS if name not in UNFINISHED]


class Folder:
    """A copy of a pinned folder, on which its call can be made again."""

    def __init__(self, name, scratch):
        self.run, self.path, self._log = RUNS[name], scratch / name, scratch / "calls.log"
        self.size = self.run.sizes[-1]
        self._original = scratch / "original"
        for place in (self.path, self._original):
            shutil.unpack_archive(FOLDERS / f"{name}.zip", place)

    def call(self, size=None):
        """The simulations that the call makes, as (twin, x, y, seed)."""
        self._log.write_text("")
        self.run.call(self.path, size or self.size)
        return [tuple(map(float, line.split())) for line in self._log.read_text().splitlines()]

    def stored(self):
        """The simulations that the release stored in a fit's folder, likewise."""
        with closing(sqlite3.connect(self._original / "store.sqlite")) as store:
            rows = store.execute("SELECT twin, point, seed FROM simulations").fetchall()
        return {(twin, *struct.unpack_from("<2d", point), seed) for twin, point, seed in rows}

    def new_simulations(self, size=None):
        """How many simulations the call adds. It may repeat only a few, to check the code."""
        made = self.call(size)
        new = set(made) - self.stored()
        assert len(made) - len(new) <= SPOT_CHECKS
        return len(new)

    def assert_keeps(self, file):
        old, now = (json.loads((p / file).read_text("utf-8")) for p in (self._original, self.path))
        free = {"warnings": [], "versions": {}}  # only these may be reworded or renewed
        assert free.keys() <= now.keys()
        assert_holds(now | free, old | free)


@pytest.fixture
def folder(request, tmp_path, monkeypatch):
    monkeypatch.setenv("CALLS_LOG", str(tmp_path / "calls.log"))
    # Rendering would take most of these tests' time. test_format_1.py renders an old folder.
    monkeypatch.setattr(Figure, "savefig", lambda *arguments, **options: None)
    return Folder(request.param, tmp_path)


@pytest.fixture
def altered_search(monkeypatch):
    """Every optimiser takes another path, as it may after an upgrade of ours or of a library."""
    for kind in (calibrate.GA, calibrate.GP, calibrate.Optuna, calibrate.Zohdi):

        def search(self, problem, rng, released=kind.search):
            return released(self, problem, np.random.default_rng(rng.integers(2**32)))

        monkeypatch.setattr(kind, "search", search)


def each(names):
    return pytest.mark.parametrize("folder", names, indirect=True)


def assert_holds(now, old, where=""):
    """`now` has all that `old` has, and perhaps more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in now, f"{where}.{key}"
            assert_holds(now[key], value, f"{where}.{key}")
    elif isinstance(old, list):
        assert len(now) == len(old), where
        for index, value in enumerate(old):
            assert_holds(now[index], value, f"{where}[{index}]")
    elif isinstance(old, float):
        assert now == pytest.approx(old, rel=1e-10, abs=1e-13, nan_ok=True), where
    else:
        assert now == old, where


@each(RUNS)
def test_it_opens_whole(folder, pinned):
    assert_holds(contents(folder.path), pinned["folders"][folder.path.name])


@each(FINISHED)
def test_a_finished_fit_is_not_searched_again(folder, pinned, altered_search):
    (folder.path / "best.json").unlink()
    assert folder.new_simulations() == 0
    assert_holds(contents(folder.path), pinned["folders"][folder.path.name])
    folder.assert_keeps("best.json")


@each([name for name, run in SWEEPS.items() if not run.killed_at])
def test_a_finished_sweep_is_not_run_again(folder, pinned):
    (folder.path / "summary.json").unlink()
    assert len(folder.call()) <= SPOT_CHECKS
    assert_holds(contents(folder.path), pinned["folders"][folder.path.name])
    folder.assert_keeps("summary.json")


@each(["sweep", "sweep-killed"])
def test_a_sweep_goes_on_to_the_points_of_an_unbroken_one(folder, tmp_path):
    stored = calibrate.load(folder.path).n_simulations
    assert 0 < stored < 64
    assert 0 <= len(folder.call(32)) - (64 - stored) <= SPOT_CHECKS
    folder.run.call(tmp_path / "unbroken", 32)
    assert_holds(contents(folder.path), contents(tmp_path / "unbroken"))


@each([name for name in FINISHED if name != "study-file"])
def test_a_larger_budget_spends_only_the_difference(folder, altered_search):
    stored, larger = len(folder.stored()), folder.size + 40
    new = folder.new_simulations(larger)
    assert 0 < new <= larger - stored
    result = calibrate.load(folder.path)
    assert result.finished
    assert stored < result.n_simulations <= larger


@each(UNFINISHED)
def test_an_unfinished_fit_keeps_to_its_budget(folder, altered_search):
    assert 0 < folder.new_simulations() <= folder.size - len(folder.stored())
    result = calibrate.load(folder.path)
    assert result.finished
    assert np.isfinite(result.interval).all()
    assert result.n_simulations <= folder.size


@each(["ga-killed", "time-limit"])
def test_an_unfinished_fit_keeps_to_its_budget_with_the_search_as_it_is(folder):
    assert 0 < folder.new_simulations() <= folder.size - len(folder.stored())
    assert calibrate.load(folder.path).finished


@each(["zohdi"])
def test_a_new_setting_or_default_makes_no_different_study(folder, pinned):
    @dataclasses.dataclass(frozen=True)
    class Zohdi(calibrate.Zohdi):
        population: int = 24
        novelty: float = 0.5

    call = functools.partial(folder.run.call, optimizer=Zohdi())
    folder.run = folder.run._replace(call=call)
    assert folder.new_simulations() == 0
    assert calibrate.load(folder.path).params == pinned["folders"]["zohdi"]["params"]
