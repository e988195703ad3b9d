import numpy as np
import pytest

import calibrate
import objectives
import simulators
from calibrate import Choice, InputError, Integer
from simulators.base import Parameter, Simulator

pytestmark = pytest.mark.usefixtures("no_report")

RANGES = {"p": (0, 1), "a": (1, 2), "q": Integer(0, 2)}
LATTICE = {"design": "lattice", "points": 4}


def assert_rows_replay(result, model, output="y"):
    table = result.table()
    for row, seed in enumerate(table["seed"].tolist()):
        params = {name: table[name].tolist()[row] for name in result.design.space.names}
        assert table[output][row] == model(params, seed)[output]


def test_the_expensive_stage_runs_once_for_all_cheap_values(staged):
    result = calibrate.sweep(staged, RANGES, replications=2, **LATTICE)
    assert staged.walks == [12] * (8 + 1)  # one is repeated, to see whether the model is seeded
    assert "48 points, 96 simulations, from 8 runs of the expensive stage." in result._repr_html_()
    assert_rows_replay(result, staged)


def test_a_group_with_any_expensive_parameter_shares_nothing(staged):
    assert_rows_replay(calibrate.sweep(staged, RANGES, points=8), staged)
    assert staged.walks == []


def test_with_no_expensive_parameter_one_call_does_all_that_it_can_hold(staged):
    result = calibrate.sweep(
        staged, {"p": (0, 1)}, fixed={"a": 1, "q": 0}, design="lattice", points=70_001
    )
    assert staged.walks == [65_536, 65_536, 4465]
    assert result.outputs["y"].std == pytest.approx(np.linspace(0, 1, 70_001).std())


def test_constraints_may_tie_cheap_to_expensive(staged):
    result = calibrate.sweep(staged, RANGES, constraints="a + p < 1.9", **LATTICE)
    assert sorted(staged.walks[:-1]) == [3, 6, 9]
    assert result.n_points == 18
    assert_rows_replay(result, staged)


@pytest.mark.parametrize("average", ["costs", "outputs"])
def test_extending_a_cheap_sequence_runs_only_the_new_points(
    staged, average, tmp_path, assert_same
):
    design = [
        {"kind": "lattice", "points": {"a": 3}},
        {"kind": "halton", "parameters": ["p", "q"], "points": 10},
    ]
    target = objectives.Target("y", 5, average=average)

    def run(**settings):
        return calibrate.sweep(staged, RANGES, target, design=design, replications=2, **settings)

    first = run(out=tmp_path)
    longer = run(out=tmp_path, points=25)
    assert staged.walks == [10] * (6 + 1) + [15] * 6
    assert_same(longer, run(points=25))
    assert_same(first, run(out=tmp_path))
    costs = [target.cost(runs[:, None]) for runs in longer.table()["y"].reshape(-1, 2)]
    assert longer.outputs["cost"].mean == pytest.approx(np.mean(costs))


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("curve", {"outputs": ["curve"]}),
        ("cost", {"objective": objectives.Minimize("curve")}),
        ("cost", {"objective": lambda output: output["curve"][1]}),
    ],
)
def test_what_the_cheap_stage_lacks_comes_from_whole_runs(staged, name, settings):
    table = calibrate.sweep(staged, RANGES, **LATTICE, **settings).table()
    np.testing.assert_array_equal(table[name], table["p"])


def test_a_failed_expensive_stage_fails_each_of_its_points(staged):
    many = staged.simulate_many
    staged.simulate_many = lambda params, *rest: many(params, *rest) if params["a"] < 2 else 1 / 0
    result = calibrate.sweep(staged, RANGES, **LATTICE)
    assert len({(f.params["p"], f.params["q"]) for f in result.failures}) == result.n_failures == 12
    assert result.outputs["y"].count == 36


@pytest.mark.parametrize("returned", [{"y": np.zeros(5)}, np.zeros(12)])
def test_a_wrong_shape_is_refused(staged, returned):
    staged.simulate_many = lambda *task: returned
    with pytest.raises(InputError, match="one number for each of the 12 variations"):
        calibrate.sweep(staged, RANGES, **LATTICE)


def test_a_simulator_subclass_may_have_a_cheap_choice():
    class Greeter(Simulator):
        parameters = (Parameter("a", 1.0), Parameter("word", "hi", choices=("hi", "hello")))
        cheap_parameters = ("word",)

        def run(self, params, seed):
            return {"y": params["a"] * len(params["word"])}

    ranges = {"a": (1, 2), "word": Choice(["hi", "hello"])}
    result = calibrate.sweep(Greeter(), ranges, design="lattice", points=2)
    assert result.table()["y"].tolist() == [2, 5, 4, 10]


def test_the_queues_shared_walks_equal_whole_runs():
    queue, fixed = simulators.get("queue"), {"n_people": 40}
    ranges = {p.name: p.search for p in queue.parameters if p.search}
    result = calibrate.sweep(queue, ranges, fixed=fixed, design="centres", points=2)
    assert result.design.cheap == ["infection_radius", "infection_probability"]
    assert_rows_replay(result, lambda params, seed: queue(fixed | params, seed), "new_infections")
