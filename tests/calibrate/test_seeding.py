"""A model whose randomness does not come from its seed is found out."""

import numpy as np
import pytest

import calibrate

STUDIES = [
    lambda model, **more: calibrate.fit(model, {"x": (0, 1)}, budget=60, **more),
    lambda model, **more: calibrate.sweep(model, {"x": (0, 1)}, points=32, **more),
]


def is_warned_of(result):
    return any("not seeded" in each and "default_rng(seed)" in each for each in result.warnings)


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("draw", [lambda rng: rng.normal(), lambda rng: rng.poisson(20)])
def test_over_many_streams_only_the_unseeded_model_is_warned_of(study, draw):
    found = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        found += is_warned_of(study(lambda params, _, rng=rng: draw(rng), seed=seed))
        seeded = study(lambda params, own: draw(np.random.default_rng(own)), seed=seed)
        assert not is_warned_of(seeded)
    assert found >= 9


def test_a_generator_that_is_copied_to_each_worker_is_found_and_remembered(tmp_path):
    rng = np.random.default_rng(0)
    assert is_warned_of(STUDIES[1](lambda params, seed: rng.normal(), n_jobs=2, out=tmp_path))
    assert is_warned_of(calibrate.load(tmp_path))
