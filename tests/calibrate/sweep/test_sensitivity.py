import math

import numpy as np
import pytest

import calibrate
import objectives

CUBE = dict.fromkeys("abc", (-math.pi, math.pi))
# The parts of the Ishigami function's variance, in closed form.
OF_A, OF_B, OF_A_WITH_C = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225


def ishigami(params, seed):
    a, b, c = params.values()
    return math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a)


def assert_ishigami(indices, noise, within):
    parts = np.array([OF_A, OF_B, 0, OF_A + OF_A_WITH_C, OF_B, OF_A_WITH_C, noise])
    exact = parts / (OF_A + OF_B + OF_A_WITH_C + noise)
    found = [*indices.first_order.values(), *indices.total.values(), indices.noise]
    for share, truth in zip(found, exact, strict=True):
        assert share.value == pytest.approx(truth, abs=within)
        assert share.low <= truth <= share.high < share.low + 0.25


def test_ishigami():
    result = calibrate.sensitivity(ishigami, CUBE, points=1024)
    assert result.n_simulations == 1024 * 6
    assert_ishigami(result.indices["cost"], noise=0, within=0.02)


@pytest.mark.parametrize("chaotic", [False, True])
def test_noise_stands_apart_whether_or_not_a_shared_seed_cancels_it(chaotic):
    def model(params, seed):
        key = hash((seed, *params.values())) if chaotic else seed
        return ishigami(params, seed) + 6 * (key % 1009 / 1009)  # uniform, of variance 3

    indices = calibrate.sensitivity(model, CUBE, points=2048).indices["cost"]
    assert_ishigami(indices, noise=3, within=0.04)


def test_replications_average_the_noise_down():
    def noise(replications):
        return (
            calibrate.sensitivity(
                lambda p, seed: p["a"] + seed / 2**32,
                {"a": (0, 1)},
                points=256,
                replications=replications,
            )
            .indices["cost"]
            .noise.value
        )

    assert [noise(1), noise(9)] == pytest.approx([0.5, 0.1], abs=0.06)


def test_the_cost_and_each_output_get_indices_and_a_constant_gets_zeros():
    def model(params, seed):
        return {"y": params["a"] * 1e200, "z": params["kind"] == "b", "same": 0.1}

    ranges = {"a": (0, 1), "kind": calibrate.Choice(["a", "b"])}
    indices = calibrate.sensitivity(model, ranges, objectives.Minimize("z"), points=128).indices
    totals = {
        name: [share.value for share in each.total.values()] for name, each in indices.items()
    }
    assert totals["y"] == pytest.approx([1, 0], abs=0.05)
    assert totals["cost"] == totals["z"] == pytest.approx([0, 1], abs=0.05)
    assert totals["same"] == [0, 0]


def test_failed_rows_are_left_out_with_a_warning():
    def model(params, seed):
        return ishigami(params, seed) if seed % 20 else math.nan

    result = calibrate.sensitivity(model, CUBE, points=1500)
    assert_ishigami(result.indices["cost"], noise=0, within=0.06)
    assert "may be biased" in result.warnings[-1]


def test_more_points_reuse_the_runs_and_a_folder_gives_the_same_indices(tmp_path, no_report):
    calls = []

    def model(params, seed):
        calls.append(seed)
        return ishigami(params, seed) + seed / 2**32

    calibrate.sensitivity(model, CUBE, points=16, out=tmp_path)
    calibrate.sensitivity(model, CUBE, points=64, out=tmp_path)
    assert len(calls) == 64 * 6 + 1, "one is repeated, to check the seeding"
    assert calibrate.load(tmp_path).indices == calibrate.sensitivity(model, CUBE, points=64).indices
