import dataclasses

import numpy as np
import pytest

from benchmarks.suite import __main__ as command
from benchmarks.suite import coco, nist, ours, regret, runs, table
from benchmarks.suite.case import Case
from benchmarks.suite.peers import PEERS


def parabola(x, seed):
    return 5 + x[0] ** 2 + (1 + x[0]) * np.sin(seed)


@pytest.fixture
def case(monkeypatch, tmp_path):
    monkeypatch.setattr(runs, "CACHE", tmp_path / "cache")
    monkeypatch.setattr(regret, "best_known_points", lambda: {"parabola": [0.0, 0.0]})
    return Case("parabola", "tuning", parabola, [(-1, 1), (-1, 1)])


def test_regret_runs_from_the_best_known_to_the_median_random_point(case):
    def at(x):
        return regret.regret(case, regret.true_cost(case, np.array([x, 0.0])))

    assert at(0.0) == regret.FLOOR
    assert at(0.5) == pytest.approx(1, rel=0.2)
    assert at(0.05) / at(0.5) == pytest.approx(0.01, rel=0.1)


def test_the_cost_of_a_fit_is_not_raised_by_noise():
    def simulate(x, seed):
        return x + np.random.default_rng(seed).normal(0, 1, 2)

    case = Case("fit", "tuning", simulate, [(0, 1)] * 2, observed=np.ones(2))
    costs = [case.cost(case.ensemble(np.zeros(2), [2 * i, 2 * i + 1])) for i in range(1000)]
    assert np.mean(costs) == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("name", PEERS)
def test_a_peer_gets_the_whole_budget_and_repeats_itself(case, name):
    pytest.importorskip(PEERS[name].library)
    calls = []
    counted = dataclasses.replace(case, simulate=lambda *run: calls.append(run) or parabola(*run))
    answer = PEERS[name].solve(counted, 30, seed=1)
    assert len(calls) == 30
    assert np.array_equal(answer, PEERS[name].solve(case, 30, seed=1))


def test_our_runs_go_stale_with_our_source(case, monkeypatch):
    run = runs.obtain(case, "zohdi", 40, 0)
    assert run.interval[0] < run.interval[1]
    assert runs.obtain(case, "zohdi", 40, 0, compute=False) == run
    monkeypatch.setattr(ours, "fingerprint", lambda method: "edited")
    assert runs.obtain(case, "zohdi", 40, 0, compute=False) is None


def test_the_command_gives_a_table_and_a_plot(case, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(command, "cases", lambda groups: [case])
    plot = tmp_path / "regret.png"
    command.main(["--methods", "random", "--budgets", "20", "--seeds", "2", "--plot", str(plot)])
    assert "| tuning " in capsys.readouterr().out
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_loss_is_listed_against_the_best_peer_and_never_against_our_own():
    regrets = {
        "lost": {"ga": (0.02, 0.08), "pycma": (0.005, 0.02), "tpe": (0.02, 0.02)},
        "won": {"ga": (0.014, 0.014), "pycma": (0.01, 0.01), "gp": (0.001, 0.001)},
    }
    done = [
        runs.Run(problem, "tuning", method, 200, seed, "", [], None, 0, regret=value)
        for problem, methods in regrets.items()
        for method, values in methods.items()
        for seed, value in enumerate(values)
    ]
    first, *_, last = table.losses(done).splitlines()
    assert first == "Losses: 1 of 2 cases."
    cells = [cell.strip() for cell in last.strip("|").split("|")]
    assert cells == ["lost", "200", "4", "1 (pycma)", "4", "0.059 to 270"]


def test_the_nist_models_give_the_certified_sums_of_squares(public_data):
    problems = nist.regressions(public_data / "nist")
    assert len(problems) == 27
    for problem in problems:
        squares = ((problem.predict(problem.certified) - problem.y) ** 2).sum()
        assert squares == pytest.approx(problem.certified_sse, rel=1e-9, abs=1e-19)
        low, high = np.array(list(problem.bounds.values())).T
        assert ((low < problem.certified) & (problem.certified < high)).all()


def test_the_noisy_functions_are_distributed_as_cocos():
    cocoex = pytest.importorskip("cocoex")
    suite = cocoex.Suite("bbob-noisy", "instances: 1", "")
    for case, (number, (function, dimension, _)) in zip(
        coco.noisy(), coco.NOISY.items(), strict=True
    ):
        theirs = suite.get_problem_by_function_dimension_instance(number, dimension, 1)
        least = cocoex.BareProblem("bbob", function, dimension, 1).best_value()
        x = np.linspace(-1, 2, dimension)
        expected = np.quantile([theirs(x) - least for _ in range(1500)], [0.25, 0.5, 0.75])
        found = np.quantile(case.ensemble(x, range(1500)), [0.25, 0.5, 0.75])
        assert found == pytest.approx(expected, rel=0.15), case.name
