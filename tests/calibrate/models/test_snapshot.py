import ctypes
import dataclasses
import enum
import queue
import threading
import tracemalloc
from types import MappingProxyType, SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

import calibrate
import objectives
from calibrate.models.model import Model
from calibrate.models.snapshot import LARGE_BYTES, Snapshot

LARGE = LARGE_BYTES // 8 * 2


@dataclasses.dataclass
class Town:
    people: object


def holders(size):
    """Ways to hold `size` ones, and to get at them again."""
    ones = np.ones(size)
    return {
        "array": (ones.copy(), lambda held: held),
        "strided": (np.ones(2 * size)[::2], lambda held: held),
        "fortran": (np.ones((2, size), order="F"), lambda held: held[1]),
        "nested": ({"a": [(ones.copy(),)]}, lambda held: held["a"][0][0]),
        "object": (Town(SimpleNamespace(x=ones.copy())), lambda held: held.people.x),
        "masked": (np.ma.masked_less(ones, 0), lambda held: held),
        "records": (np.rec.fromarrays([ones], names="n"), lambda held: held.n),
        "series": (pd.Series(ones), lambda held: held),
        "beside a lock": (Town([threading.Lock(), ones.copy()]), lambda held: held.people[1]),
        "beside a lambda": ([lambda: 0, ones.copy()], lambda held: held[1]),
        "list": (ones.tolist(), lambda held: held),
    }


@pytest.mark.parametrize("size", [3, LARGE])
@pytest.mark.parametrize("kind", holders(0))
def test_a_change_reaches_neither_the_original_nor_another_copy(kind, size):
    held, inside = holders(size)[kind]
    snapshot = Snapshot({"held": held})
    first, second = snapshot.restore()["held"], snapshot.restore()["held"]
    inside(first)[1] = 7
    assert type(first) is type(held)
    assert inside(first)[1] == 7
    for other in (held, second, snapshot.restore()["held"]):
        np.testing.assert_array_equal(inside(other), np.ones(size))


@pytest.mark.parametrize("kind", sorted(holders(0).keys() - {"list"}))
def test_a_large_array_is_not_copied_for_each_run(kind):
    held, inside = holders(LARGE)[kind]
    snapshot = Snapshot({"held": held})
    tracemalloc.start()
    assert inside(snapshot.restore()["held"])[5] == 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * LARGE / 10


@pytest.mark.parametrize("index", [0, LARGE // 2, -1])
def test_memory_is_used_again_only_if_nothing_was_written_to_it(index):
    snapshot = Snapshot({"grid": np.ones(LARGE + 1)})
    for _ in range(3):
        assert snapshot.restore()["grid"].sum() == LARGE + 1
        part = snapshot.restore()["grid"][index:]
        part[0] = 0
        assert snapshot.restore()["grid"].sum() == LARGE + 1
        assert part[0] == 0
        del part


def test_compiled_code_may_write_to_a_large_array():
    snapshot = Snapshot({"grid": np.ones(LARGE)})
    grid = snapshot.restore()["grid"]
    ctypes.memset(grid.ctypes.data, 0, 80)
    assert grid.sum() == LARGE - 10
    del grid
    assert snapshot.restore()["grid"].sum() == LARGE


def test_copies_that_a_model_keeps_take_neither_memory_nor_open_files():
    snapshot, process = Snapshot({"grid": np.ones(LARGE)}), psutil.Process()
    files, memory = process.num_fds(), process.memory_info().rss
    kept = [snapshot.restore()["grid"] for _ in range(100)]
    assert process.num_fds() <= files
    assert process.memory_info().rss - memory < 10 * 8 * LARGE
    assert kept[0].sum() == LARGE


@pytest.mark.parametrize("dtype", ["datetime64[D]", ">i4", "U3", "O", "i1,f8"])
def test_a_large_array_keeps_its_type_and_layout(dtype):
    array = np.arange(LARGE_BYTES // 4).astype(dtype).reshape(4, -1).T
    restored = Snapshot({"a": array}).restore()["a"]
    assert (restored.dtype, restored.strides) == (array.dtype, array.strides)
    assert (restored == array).all()


def test_code_markers_and_handles_stay_themselves(tmp_path):
    class Native:
        def __del__(self):
            pass

    with (tmp_path / "log").open("w") as file:
        things = [np, np.sin, Town, object(), enum.Enum("Mode", "ON").ON, file, Native()]
        things += [queue.Queue(), threading.Event(), iter(x for x in ()), MappingProxyType({})]
        restored = Snapshot({"things": things}).restore()["things"]
    assert restored is not things
    assert list(map(id, restored)) == list(map(id, things))


def test_values_that_share_a_part_still_do():
    town = Town(np.ones(2))
    restored = Snapshot({"towns": [town], "first": town, "people": town.people}).restore()
    assert restored["first"] is restored["towns"][0] is not town
    assert restored["people"] is restored["first"].people


def test_a_value_that_cannot_be_copied_does_not_stop_the_others():
    class Odd(Exception):
        def __init__(self, a, b):
            super().__init__(a)

    values = {"odd": Odd(1, 2), "state": [1]}
    restored = Snapshot(values).restore()
    assert restored["odd"] is values["odd"]
    assert restored["state"] == [1]
    assert restored["state"] is not values["state"]


def test_varied_values_are_copies_too():
    varied = {"rates": np.ones(2), "layers": [[1], [2]], "x": 1.0}
    model = Model(lambda p, seed: (p["rates"].fill(0), p["layers"][0].clear(), p.clear()), {})
    model(varied, 0)
    np.testing.assert_equal(varied, {"rates": [1, 1], "layers": [[1], [2]], "x": 1.0})


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_model_that_steps_its_state_in_place_is_fitted(n_jobs):
    def decay(params, seed):
        state, totals = params["state"], []
        state *= params["scale"].pop()
        for _ in range(10):
            state *= params["rate"]
            totals.append(state.sum())
        return {"n": totals}

    state, scales = np.array([60.0, 40.0]), [[1], [3]]
    result = calibrate.fit(
        decay,
        {"rate": (0.5, 1), "scale": calibrate.Choice(scales)},
        objectives.Match({"n": 100 * 0.8 ** np.arange(1, 11)}),
        fixed={"state": state},
        budget=300,
        n_jobs=n_jobs,
    )
    assert result.params == {"rate": pytest.approx(0.8, abs=1e-4), "scale": [1]}
    assert (state.tolist(), scales) == ([60, 40], [[1], [3]])


def test_agents_who_refer_to_their_neighbours_are_copied_however_long_the_chain():
    agents = [Town({"ill": False}) for _ in range(1000)]
    for one, other in zip(agents, agents[1:] + agents[:1], strict=True):
        one.people["next"] = other
    snapshot = Snapshot({"agents": agents})
    own = snapshot.restore()["agents"]
    own[-1].people["next"].people["ill"] = True
    assert own[0].people["ill"]
    assert not agents[0].people["ill"]
    assert not snapshot.restore()["agents"][0].people["ill"]
