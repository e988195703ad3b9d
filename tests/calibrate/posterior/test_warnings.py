import numpy as np
import pytest
from scipy import stats

import calibrate
import objectives
from calibrate.core.space import Space
from calibrate.kinds.posterior import checks
from calibrate.kinds.posterior.inference.likelihood import Likelihood
from calibrate.kinds.posterior.inference.rounds import Estimate, Inference
from calibrate.kinds.posterior.prior import Prior
from calibrate.kinds.posterior.priors import check_priors
from calibrate.kinds.posterior.target import Runs, Target

POINTS = 40
MATCH = objectives.Match({"y": np.zeros(POINTS)})


def doubts(
    rng, *, data=None, before=None, after=None, power=1.0, priors=None, failed=0, match=MATCH
):
    """The warnings for a made-up last two rounds of white noise. By default all is well."""
    space = Space({"x": (-1, 1)})
    prior = Prior(space, check_priors(priors, space).marginals)
    data = rng.normal(size=POINTS) if data is None else data
    inference = Inference(Target(prior, data, [slice(0, POINTS)]), 0)
    after = rng.normal(0.5, 0.05, 1500) if after is None else after
    before = rng.permutation(after) if before is None else before
    shown = rng.normal(size=(200, POINTS))
    runs = Runs(after[:200, None], shown, shown)
    inference.latest = runs._replace(shown=np.vstack([shown[failed:], np.nan * shown[:failed]]))
    likelihood = Likelihood(None, None, runs, power, "")
    for particles in (before[:, None], after[:, None]):
        inference.estimates.append(Estimate(particles, particles, likelihood, True, None))
    prior_draws = prior.values(prior.draw(4000, rng))
    return " ".join(checks.doubts(inference, after[:, None], prior_draws, match))


def test_sound_answers_are_seldom_doubted():
    assert sum(bool(doubts(np.random.default_rng(seed))) for seed in range(30)) <= 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rng: {"data": rng.normal(0, 2, POINTS)}, "look like no run"),
        (lambda rng: {"data": 1.3 * np.sin(np.arange(POINTS) / 3)}, "look like no run"),
        (lambda rng: {"before": rng.normal(0.55, 0.05, 1500)}, "still disagree about x"),
        (lambda rng: {"before": rng.normal(0.5, 0.1, 1500)}, "still disagree about x"),
        (lambda rng: {"power": 0.4}, "known only roughly"),
        (lambda rng: {"after": 1 - np.abs(rng.normal(0, 0.1, 1500))}, "upper bound, 1"),
        (lambda rng: {"after": rng.exponential(0.01, 1500)}, "lower bound, -1"),
        (
            lambda rng: {
                "match": objectives.WeightedSum([(1, MATCH), (1, objectives.Minimize("peak"))])
            },
            "its other terms none",
        ),
        (lambda rng: {"failed": 60}, "30% of the last round"),
        (
            lambda rng: {"priors": {"x": stats.norm(0, 0.1)}, "after": rng.normal(4, 0.2, 1500)},
            "tail of its prior",
        ),
    ],
)
def test_each_fault_is_named(change, words, seed):
    rng = np.random.default_rng(seed)
    assert words in doubts(rng, **change(rng))


def test_a_posterior_that_is_its_prior_presses_on_no_bound():
    rng = np.random.default_rng(0)
    assert doubts(rng, after=rng.random(1500)) == ""
    assert doubts(rng, after=rng.normal(size=1500), priors={"x": stats.expon(-1, 0.1)}) == ""


def test_a_model_of_the_wrong_shape_is_found_out():
    time = np.arange(30.0)
    data = objectives.Match({"y": np.round(40 + 30 * np.sin(time / 3))}, "poisson")
    found = calibrate.posterior(
        lambda p, seed: {"y": p["rate"] + 0 * time}, {"rate": (1, 30)}, data, progress=False
    )
    assert ["look like no run" in found.warnings[0], "upper bound" in found.warnings[1]] == [1, 1]


def test_data_without_errors_are_told_from_a_misfit():
    time = np.arange(8.0)
    found = calibrate.posterior(
        lambda p, seed: {"y": p["slope"] * time},
        {"slope": (-5, 5)},
        objectives.Match({"y": 2 * time}),
        budget=150,
        progress=False,
    )
    assert found.params["slope"] == pytest.approx(2, abs=1e-4)
    assert [warning[:37] for warning in found.warnings] == ["The model reproduces the data exactly"]
