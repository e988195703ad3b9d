import json

import numpy as np
import pytest

from objectives import Balance, Limit, Match, Maximize, Minimize, Series, Target, WeightedSum
from objectives.base import ObjectiveError
from objectives.custom import as_objective

RUNS = [{"a": 1.0, "b": [0, 3]}, {"a": 3.0, "b": [0, 1]}]


def summaries(objective, outputs=RUNS, params=None):
    return np.array([objective.summarize(output, params or {}) for output in outputs])


@pytest.mark.parametrize(
    ("make", "of_costs", "of_outputs"),
    [
        (lambda **k: Balance("a", "b", **k), 0.5, 0),
        (lambda **k: Target("a", 4, **k), 5, 4),
        (lambda **k: Target("a", 4, scale=2, **k), 1.25, 1),
        (lambda **k: Minimize("b", **k), 2, 2),
        (lambda **k: Maximize("b", **k), -2, -2),
        (lambda **k: Limit("a", 2, penalty=10, **k), 5, 0),
        (lambda **k: WeightedSum([(2, Target("a", 4)), (4, Balance("a", "b"))], **k), 12, 8),
    ],
)
def test_mean_of_costs_and_cost_of_the_mean(make, of_costs, of_outputs):
    default, other = make(), make(average="outputs")
    assert default.cost(summaries(default)) == of_costs
    assert other.cost(summaries(other)) == of_outputs
    assert (default.mean_of_costs, other.mean_of_costs) == (True, False)
    assert json.dumps(default.describe()) != json.dumps(other.describe())


def test_balance_of_nothing_is_the_worst():
    assert Balance("a", "b").cost(np.zeros((1, 2))) == 1


@pytest.mark.parametrize("average", ["costs", "outputs"])
def test_a_sum_of_targets_has_residuals(average):
    objective = WeightedSum([(2, Target("a", 4)), (3, Target("b", 0, scale=2))], average=average)
    rows = summaries(objective)
    assert (objective.residuals(rows) ** 2).sum() == pytest.approx(objective.cost(rows))


def test_a_sum_with_any_other_term_has_none():
    objective = WeightedSum([(1, Target("a", 4)), (1, Balance("a", "b", average="outputs"))])
    assert objective.residuals(summaries(objective)) is None


def test_a_sum_leaves_its_terms_as_they_were():
    term = Target("a", 4)
    WeightedSum([(1, WeightedSum([(1, term)]))], average="outputs")
    assert term.mean_of_costs


def test_a_sum_passes_on_what_its_terms_need():
    def extra(output):
        return 7

    first = Match({"a": Series([1, 2], [1, 1])}, reporting="rho")
    objective = WeightedSum([(1, extra), (2, first), (1, Match({"a": Series([1.5], [0])}))])
    rows = summaries(objective, [{"time": [0, 2], "a": [0, 4]}], {"rho": 0.5})
    assert objective.cost(rows) == pytest.approx(7 + 2 * 1 + 9)
    assert (objective.times.tolist(), objective.parameters) == ([1, 1.5, 2], ("rho",))
    assert [rows[0, each.columns].tolist() for each in objective.observed()] == [[1, 2], [3]]
    assert objective.functions() == (extra,)
    assert len(objective.notes()) == 2


def test_a_sum_knows_when_its_terms_cancel():
    objective = WeightedSum([(1, Minimize("a")), (1, Minimize("b"))], average="outputs")
    assert objective.estimate(summaries(objective)) == pytest.approx((4, 0))


@pytest.mark.parametrize("cost", [2.0, 2, np.float32(2), np.array([2.0])])
def test_a_returned_cost(cost):
    assert as_objective(None).summarize(cost, {}).tolist() == [2.0]


def test_a_function_of_the_output():
    objective = as_objective(lambda output: output["a"])
    assert objective.estimate(summaries(objective)) == pytest.approx((2, 1))
    assert np.isnan(objective.estimate(summaries(objective)[:1])[1])


@pytest.mark.parametrize(
    ("objective", "output", "message"),
    [
        (Minimize("infectd"), {"infected": 1}, "did you mean 'infected'"),
        (Minimize("a"), 1.5, "returned float.*return a dict"),
        (Minimize("a"), {"a": None}, "return a number"),
        (Minimize("a"), {"a": [[1, 2]]}, r"shape \(1, 2\)"),
        (Minimize("a"), {"a": []}, r"shape \(0,\)"),
        (None, {"a": 1}, "the outputs 'a', not a cost"),
        (None, None, "returned NoneType"),
        (None, "1.5", "returned str"),
        (lambda output: [1, 2], {}, "function returned list"),
    ],
)
def test_outputs_that_do_not_suit(objective, output, message):
    with pytest.raises(ObjectiveError, match=message):
        as_objective(objective).summarize(output, {})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Target("a", np.nan), "give a finite number"),
        (lambda: Limit("a", 1, penalty=-1), "above 0"),
        (lambda: Minimize("a", average="output"), "did you mean 'outputs'"),
        (lambda: Minimize(3), "give a string"),
        (lambda: WeightedSum([]), "pairs"),
        (lambda: WeightedSum([(Minimize("a"), 1)]), "pairs"),
        (lambda: WeightedSum([(-1, Minimize("a"))]), "weight = -1"),
        (lambda: WeightedSum([(1, len)], average="outputs"), "one run at a time"),
        (lambda: as_objective("infected"), "is not an objective"),
        (lambda: Match({"a": "cases.csv"}), "for a file.* use objectives.read_series"),
        (lambda: as_objective(Balance), "is a class"),
    ],
)
def test_bad_options(make, message):
    with pytest.raises(ValueError, match=message):
        make()
