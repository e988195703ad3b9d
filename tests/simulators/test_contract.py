"""What every built-in model promises."""

import json
import math
import pickle
import random
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import simulators

ROOM = {"size": 12, "door_width": 4, "n_active": 40, "n_passive": 30, "duration": 20}
SMALL = {
    "planet": {
        "n_agents": 600,
        "infection_distance": 0.1,
        "duration": 12,
        "latent_period": 0.5,
        "fatal_share": 0.2,
        "vaccination_rate": 0.02,
        "maturity": 9,
    },
    "sir": {"population": 600, "latent_period": 2, "immunity_period": 20, "fatal_share": 0.1},
    "swarm": {"n_agents": 8, "targets": [[40, 40]], "duration": 60},
    "lattice": ROOM,
    "sde": ROOM,
    "service": {"initial_length": 2, "duration": 50},
    "queue": {"n_people": 25, "n_lanes": 2, "lane_length": 20},
}
PEOPLE = ("susceptible", "exposed", "infected", "removed", "dead")
CONSERVED = {
    "planet": lambda out: (
        sum(out[name] for name in (*PEOPLE, "vaccinated", "resistant", "died_of_age"))
        - out["born"],
        600,
    ),
    "sir": lambda out: (sum(out[name] for name in PEOPLE), 600),
    "swarm": lambda out: (out["n_arrived"] + np.isnan(out["arrival_times"]).sum(), 8),
    "lattice": lambda out: (out["active"] + out["passive"] + out["exited"], 70),
    "sde": lambda out: (out["active"] + out["passive"] + out["exited"], 70),
    "service": lambda out: (out["length"] + out["served"] - out["admitted"], 2),
    "queue": lambda out: (len(out["contacts"]) * out["distribution"].sum(), 25),
}
TOO_LARGE = [
    ("planet", {"n_agents": 10**12}),
    ("planet", {"dt": 1e-9}),
    ("planet", {"n_agents": 10**7, "duration": 10**6}),
    ("planet", {"n_agents": 10**6, "snapshots": 1000}),
    ("planet", {"maturity": 0.5, "max_offspring": 6}),
    ("sir", {"population": 1e15}),
    ("sir", {"beta": 1e6, "duration": 1e6}),
    ("sir", {"population": 1e5, "immunity_period": 1, "duration": 1e6}),
    ("sir", {"output_times": range(10**10)}),
    ("swarm", {"n_agents": 10**9}),
    ("swarm", {"dt": 1e-9}),
    ("swarm", {"n_agents": 10_000, "snapshots": 10_000}),
    ("lattice", {"size": 10**6}),
    ("lattice", {"duration": 1e9}),
    ("lattice", {"size": 2000, "snapshots": 10_000}),
    ("sde", {"size": 10**6}),
    ("sde", {"dt": 1e-9}),
    ("service", {"capacity": 10**12}),
    ("service", {"duration": 1e12}),
    ("service", {"duration": 1e12, "method": "diffusion"}),
    ("queue", {"n_people": 10**7}),
    ("queue", {"n_people": 5000, "snapshots": 10_000}),
]

ELSEWHERE = """
import json, pickle, sys, simulators
outputs = {name: dict(simulators.get(name).simulate(params, 7))
           for name, params in json.loads(sys.argv[1]).items()}
pickle.dump((outputs, list(sys.modules)), sys.stdout.buffer)
"""


def models_with(parameter):
    names = [name for name in simulators.names() if parameter in simulators.get(name).parameters]
    return pytest.mark.parametrize("model", names, indirect=True)


@pytest.fixture(params=simulators.names())
def model(request):
    return simulators.get(request.param)


@pytest.fixture(scope="module")
def elsewhere():
    """Every model's output in another process, and the modules which that process imported."""
    command = [sys.executable, "-c", ELSEWHERE, json.dumps(SMALL)]
    return pickle.loads(subprocess.check_output(command))


def run(model, seed=7, **changes):
    return dict(model.simulate(SMALL[model.name] | changes, seed))


def test_a_seed_gives_the_same_output_in_another_process(model, elsewhere):
    np.testing.assert_equal(run(model), elsewhere[0][model.name])


def test_simulating_imports_no_drawing_code(elsewhere):
    unwanted = ("matplotlib", "PIL", "simulators.drawing", "calibrate.", "objectives")
    assert [name for name in elsewhere[1] if name.startswith(unwanted)] == []


def test_another_seed_gives_another_output(model):
    assert not model.is_deterministic(SMALL[model.name], [])
    with pytest.raises(AssertionError):
        np.testing.assert_equal(run(model, 0), run(model, 2**32 - 1))


def test_runs_share_nothing(model):
    expected = pickle.loads(pickle.dumps(run(model)))
    for value in run(model).values():
        if isinstance(value, np.ndarray):
            value[...] = 0
    np.testing.assert_equal(run(pickle.loads(pickle.dumps(model))), expected)


def test_global_random_state_is_untouched(model):
    def state():
        return random.getstate(), np.random.get_state()  # noqa: NPY002

    before = state()
    model.warm_up()
    run(model)
    np.testing.assert_equal(state(), before)


def test_the_population_is_conserved(model):
    for seed in range(5):
        np.testing.assert_allclose(*CONSERVED[model.name](run(model, seed)), rtol=1e-9)


def test_outputs_are_floats_and_arrays_with_units(model):
    extra = {"snapshots": 2} if "snapshots" in model.parameters else {}
    for name, value in run(model, **extra).items():
        assert isinstance(value, float | np.ndarray), name
        assert name in model.units


def test_parameters_are_declared_in_full(model):
    for parameter in model.parameters:
        assert parameter.meaning
        assert parameter.check(parameter.default) == parameter.default
        if parameter.search:
            low, high = map(parameter.check, parameter.search)
            assert low < high


def test_a_vector_gives_the_searchable_parameters_in_order(model):
    tops = {each.name: each.search[1] for each in model.parameters if each.search}
    assert model.resolve(np.array(list(tops.values()))) == model.resolve(tops)
    with pytest.raises(ValueError, match=", ".join(tops)):
        model.simulate([*tops.values(), 1])


def test_an_unknown_name_is_refused_with_the_nearest(model):
    name = max((parameter.name for parameter in model.parameters), key=len)
    with pytest.raises(ValueError, match=f"did you mean '{name}'"):
        model.simulate({name[:-1]: 1})
    with pytest.raises(ValueError, match=f"did you mean '{model.name}'"):
        simulators.get(model.name + "s")


def test_an_invalid_value_is_refused_with_the_valid_ones(model):
    for parameter in model.parameters:
        low, high = parameter.valid
        for value in (low - 1, 2 * high + 1, math.nan, "many", [["a"]], {"a": 1}):
            with pytest.raises(ValueError, match=parameter.name) as refusal:
                model.simulate({parameter.name: value})
            assert "\n" not in str(refusal.value)
            assert parameter.parse or parameter.allowed in str(refusal.value)


@pytest.mark.parametrize("seed", [-1, 2**32, 1.5, None, True])
def test_an_invalid_seed_is_refused(model, seed):
    with pytest.raises(ValueError, match="from 0 to 4294967295"):
        run(model, seed)


@pytest.mark.parametrize(("name", "params"), TOO_LARGE, ids=str)
def test_a_size_past_the_limit_is_refused_before_any_allocation(name, params):
    model = simulators.get(name)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"over the limit of|number from"):
            model.simulate(params)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


@models_with("output_times")
def test_curves_are_recorded_at_the_times_asked_for(model):
    whole = run(model)
    duration = model.resolve(SMALL[model.name])["duration"]
    assert (whole["time"][0], whole["time"][-1]) == (0, duration)
    times = [0, 0.37, duration / 3, duration]
    output = run(model, output_times=times)
    assert output["time"].tolist() == times
    curves = [name for name in whole if np.shape(whole[name]) == whole["time"].shape]
    assert {len(output[name]) for name in curves} == {len(times)}
    with pytest.raises(ValueError, match="raise duration"):
        run(model, output_times=[duration + 1])
    with pytest.raises(ValueError, match="rising order"):
        run(model, output_times=[2, 1])


@models_with("snapshots")
def test_snapshots_change_no_other_output(model):
    plain, watched = run(model), run(model, snapshots=4)
    assert len(watched["snapshot_time"]) == 4
    np.testing.assert_equal({name: watched[name] for name in plain}, plain)
