import numpy as np
import pytest

import calibrate
import objectives
import simulators
from calibrate.models.model import bind, space_for
from simulators import Parameter, Simulator

RATES = calibrate.Real(0.1, 1, size=3)


class Towns(Simulator):
    parameters = (Parameter("rates", None, parse=np.array), Parameter("count", 1, valid=(1, 9)))

    def run(self, params, seed):
        return {"total": params["count"] * params["rates"].sum()}


def bound(simulate, ranges, fixed=None, objective=None):
    space = space_for(simulate, ranges)
    return bind(simulate, fixed, space, objective), space.params(space.values(space.locate({})))


def test_a_simulator_and_a_program_take_an_array_by_its_name():
    model, middle = bound(Towns(), {"rates": RATES, "count": (1, 3)})
    assert model(middle, 0)["total"] == pytest.approx(3.3)
    assert type(middle["count"]) is int
    model, middle = bound(calibrate.Command(["echo", '{"got": {rates}}']), {"rates": RATES})
    assert model(middle, 0)["got"].tolist() == middle["rates"].tolist()


@pytest.mark.parametrize(
    ("simulate", "name", "fixed", "words"),
    [
        (Towns(), "rate", None, "no parameter 'rate': did you mean 'rates'"),
        (Towns(), "count", None, "count = array.* give a whole number"),
        (Towns(), "rates", {"rates": [1, 1, 1]}, "both fixed and varied"),
        (calibrate.Command(["echo", "1"]), "rates", None, "never gets 'rates'"),
    ],
)
def test_an_array_that_the_model_cannot_take_is_refused(simulate, name, fixed, words):
    with pytest.raises(calibrate.InputError, match=words):
        bound(simulate, {name: RATES}, fixed)


def test_the_times_that_a_model_is_asked_for_follow_a_fitted_shift():
    match = objectives.Match({"infected": objectives.Series([5, 6], [1, 2])}, shift="start")
    model, _ = bound(simulators.get("sir"), {"start": (-3, 3)}, objective=match)
    early, late = (model.arguments({"start": start}) for start in (-2.0, 1.5))
    assert list(early) == ["output_times"]
    assert (early["output_times"][-2:], late["output_times"][-2:]) == ((7, 8), (3.5, 4.5))
