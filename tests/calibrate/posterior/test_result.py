import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import calibrate
from calibrate.cli import app

STUDY = """
[model]
python = "model.py:simulate"
[parameters]
rate = [0.1, 50]
"=kind" = { choices = ["<b>one", "=1+1"] }
[objective]
kind = "series"
file = "data.csv"
time = "day"
match = { count = "count" }
loss = "poisson"
[search]
constraints = "rate < 6"
[posterior]
budget = 120
[posterior.priors]
rate = { distribution = "gamma", a = 2, scale = 3 }
"=kind" = [3, 1]
"""


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_samples_depend_on_their_seed_and_agree_with_the_intervals(answer):
    draws = answer.sample(10_000, seed=1)
    assert np.array_equal(answer.sample(10, seed=1)["slope"], draws["slope"][:10])
    assert not np.array_equal(answer.sample(10, seed=2)["slope"], draws["slope"][:10])
    assert len(np.unique(draws["slope"])) > 9800
    assert len(answer.sample(25_000)["slope"]) == 25_000
    ends = np.quantile(draws["slope"], [0.025, 0.975])
    assert answer.param_intervals["slope"] == pytest.approx(ends, abs=0.01)
    assert answer.params["slope"] == pytest.approx(np.median(draws["slope"]), abs=0.01)
    assert answer.correlations["level"]["slope"] == pytest.approx(
        np.corrcoef(*draws.values())[0, 1]
    )


def test_it_pickles_and_loads_from_its_folder(answer, tmp_path_factory):
    folder = tmp_path_factory.getbasetemp() / "line-posterior"
    for copy in (pickle.loads(pickle.dumps(answer)), calibrate.load(folder)):
        assert copy.params == answer.params
        assert np.array_equal(copy.sample(5)["level"], answer.sample(5)["level"])
    assert json.loads((folder / "posterior.json").read_text())["params"] == answer.params


def test_exports_hold_the_draws_or_their_quantiles(answer, tmp_path):
    answer.export(tmp_path / "draws.csv")
    assert [float(row["slope"]) for row in rows_of(tmp_path / "draws.csv")] == list(
        answer.draws[:, 1]
    )
    answer.export(tmp_path / "ends.csv", quantiles=[0.025, 0.975])
    ends = [float(r["value"]) for r in rows_of(tmp_path / "ends.csv") if r["parameter"] == "level"]
    assert tuple(ends) == answer.param_intervals["level"]
    with pytest.raises(calibrate.InputError, match="shares from 0 to 1"):
        answer.export(tmp_path / "ends.csv", quantiles=[2.5, 97.5])
    with pytest.raises(calibrate.InputError, match="end its name in"):
        answer.export(tmp_path / "draws.xlsx")


def test_it_opens_in_arviz(answer):
    arviz = pytest.importorskip("arviz")
    data = answer.to_arviz()
    assert float(arviz.summary(data, kind="stats").loc["slope", "mean"]) == pytest.approx(
        2.08, abs=0.15
    )
    assert data["posterior_predictive"]["y"].shape[-1] == data["observed_data"]["y"].size == 5


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text("def simulate(p, seed):\n    return {'count': [p['rate']] * 3}\n")
    Path("data.csv").write_text("day,count\n1,4\n2,7\n3,5\n")

    def run(study, *words):
        Path("study.toml").write_text(study)
        return CliRunner().invoke(app, list(words), catch_exceptions=False)

    return run


def test_the_command_takes_priors_and_constraints_from_the_file_and_text_stays_text(command):
    from scipy import stats

    done = command(STUDY, "posterior", "study.toml", "--jobs", "1")
    assert done.exit_code == 0, done.output
    assert "gamma(a=2, scale=3)" in done.output
    command(STUDY, "export", "runs/study-posterior", "--to", "draws.csv")
    rows = rows_of("draws.csv")
    exact = stats.gamma(2 + 16, scale=1 / (1 / 3 + 3))
    rates = [float(row["rate"]) for row in rows]
    assert stats.kstest(rates, lambda x: exact.cdf(x) / exact.cdf(6)).statistic < 0.03
    assert np.mean([row["'=kind"] == "'=1+1" for row in rows]) == pytest.approx(0.25, abs=0.03)
    page = Path("runs/study-posterior/report.html").read_text("utf-8")
    assert "<b>one" not in page
    for name in ("prior and posterior of rate", "=kind against rate", "count against the model"):
        assert f'alt="{name}"' in page


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"gamma"', '"gama"', "'gamma'"),
        ("a = 2,", "shape = 2,", "give a, optionally loc, optionally scale"),
        ('"gamma", a = 2,', '"norm", mean = 2,', "give its mean as loc"),
        ("a = 2,", 'a = "2",', "rate.a = '2' is not valid"),
        ('{ distribution = "gamma", a = 2, scale = 3 }', '"gamma(2)"', "give a table such as"),
        ("budget", "budgit", "posterior.budgit is not a known key"),
    ],
)
def test_mistakes_in_the_file_are_named(command, old, new, words):
    done = command(STUDY.replace(old, new), "posterior", "study.toml")
    assert (done.exit_code, words in done.output) == (2, True), done.output
