import numpy as np
import pytest

from simulators import Parameter, Simulator


class Decay(Simulator):
    parameters = (
        Parameter("rate", 1.0, valid=(0, 5), search=(0, 2)),
        Parameter("count", 3, valid=(1, 9)),
        Parameter("loud", False),
        Parameter("cutoff", None, valid=(0, 1)),
    )

    def run(self, params, seed):
        return {"total": params["rate"] * params["count"] + seed, "curve": np.ones(2)}


def test_parameters_are_indexed_by_position_and_by_name():
    parameters = Decay().parameters
    assert parameters["count"] is parameters[1]
    assert "count" in parameters
    assert "total" not in parameters


def test_values_take_the_type_of_the_default():
    given = {"rate": np.int8(2), "count": 4.0, "loud": np.True_, "cutoff": 1}
    assert list(map(type, Decay().resolve(given).values())) == [float, int, bool, float]
    assert Decay().resolve({"cutoff": None})["cutoff"] is None


@pytest.mark.parametrize(
    "params", [{"count": 2.5}, {"count": True}, {"count": 10**400}, {"loud": 1}, {"rate": None}]
)
def test_values_of_another_kind_are_refused(params):
    with pytest.raises(ValueError, match="is not valid"):
        Decay().simulate(params)


def test_a_model_is_named_after_its_class():
    class Growth(Decay):
        name = "up"

    with pytest.raises(ValueError, match="decay has no parameter 'zzz': choose from rate, count"):
        Decay().simulate({"zzz": 1})
    assert Growth.name == "up"


def test_a_name_cannot_be_declared_twice():
    with pytest.raises(ValueError, match="same name"):

        class Twice(Decay):
            parameters = (*Decay.parameters, Parameter("rate", 2.0))


def test_many_variations_give_a_column_for_each_scalar_output():
    outputs = Decay().simulate_many({"count": 2}, {"rate": np.array([1.0, 3.0])}, seed=1)
    np.testing.assert_equal(outputs, {"total": [3, 7]})
