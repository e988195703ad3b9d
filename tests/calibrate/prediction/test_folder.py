"""Storing, resuming, workers, exports, the report and the command."""

import json
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import calibrate
from calibrate.cli import app
from objectives import Match, Series

BENT = {"bent": {"bend": 1}}


def contents(ahead):
    reads = (ahead.runs, ahead.observed)
    tables = [read("y", name).tobytes() for name in ahead.scenarios for read in reads]
    return tables, ahead.seeds.tolist(), ahead.warnings, ahead.n_simulations


class Counted:
    """The line with noise. It counts its calls, and is interrupted at one of them."""

    def __init__(self, line, stop=None):
        self.line, self.stop, self.calls = line, stop, 0

    def __call__(self, params, seed):
        self.calls += 1
        if self.calls == self.stop:
            raise KeyboardInterrupt
        run = self.line(params, seed)
        return run | {"y": run["y"] + run["luck"]}


@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize("stop", [5, 30, 100, 170])
def test_an_interrupted_run_resumes_to_the_same_answer(predict, the_line, tmp_path, stop):
    (line, match), options = the_line, {"scenarios": BENT, "candidates": 3}
    with pytest.raises(KeyboardInterrupt):
        predict(Counted(line, stop), match, out=tmp_path, **options)
    if stop > 24:
        unfinished = calibrate.load(tmp_path)
        unfinished.save(tmp_path)
        assert "not finished" in unfinished.warnings[0]
        assert not (tmp_path / "prediction.json").exists()
    resumed = predict(model := Counted(line), match, out=tmp_path, **options)
    assert model.calls <= 200 - (stop - 1) + 6  # some are checked again
    assert contents(resumed) == contents(predict(Counted(line), match, **options))


@pytest.mark.usefixtures("no_plots")
def test_more_runs_and_scenarios_go_on_in_the_same_folder(predict, the_line, tmp_path):
    line, match = the_line
    first = predict(Counted(line), match, out=tmp_path)
    before = contents(first)
    more = predict(model := Counted(line), match, scenarios=BENT, runs=60, out=tmp_path)
    assert model.calls <= 80 + 2
    assert contents(more) == contents(predict(Counted(line), match, scenarios=BENT, runs=60))
    assert contents(calibrate.load(tmp_path)) == contents(more)
    other = predict(Counted(line), match, scenarios={"bent": {"bend": 2}}, out=tmp_path)
    assert other.difference("y", "bent").median[-1] == pytest.approx(20)
    assert contents(first) == before == contents(predict(Counted(line), match, out=tmp_path))


@pytest.mark.usefixtures("no_plots")
def test_a_folder_is_refused_to_another_prediction(predict, the_line, tmp_path):
    line, match = the_line
    predict(line, scenarios={"table": {"table": pd.Series([1])}}, out=tmp_path)
    another = calibrate.fit(line, {"slope": (0, 4)}, match, fixed={"days": 10}, budget=60)

    def reads_the_table(params, seed):
        return line({**params, "bend": params.get("table", [0])[0]}, seed)

    for attempt in (
        lambda: predict(fixed={"days": 21}, out=tmp_path),
        lambda: predict(seed=1, out=tmp_path),
        lambda: predict(Counted(line), out=tmp_path),
        lambda: predict(
            reads_the_table, scenarios={"table": {"table": pd.Series([2])}}, out=tmp_path
        ),
        lambda: calibrate.predict(another, line, fixed={"days": 20}, out=tmp_path),
    ):
        with pytest.raises(calibrate.InputError, match="different study"):
            attempt()


@pytest.mark.usefixtures("no_plots")
def test_a_scenario_that_always_fails_stops_early_and_can_be_mended(predict, the_line, tmp_path):
    broken = Counted(
        lambda params, seed: params["bned"] if "bend" in params else the_line[0](params, seed)
    )
    with pytest.raises(calibrate.RunError, match=r"(?s)scenario 'bent'.*KeyError"):
        predict(broken, scenarios=BENT, out=tmp_path)
    assert broken.calls == 16
    assert predict(Counted(the_line[0]), scenarios=BENT, out=tmp_path).failures == []


def test_workers_and_dask_give_the_same_answer(predict):
    distributed = pytest.importorskip("distributed")

    def model(params, seed):
        return {
            "y": np.random.default_rng(seed).poisson(params["slope"] + params.get("bend", 0), 9)
        }

    options = {"match": Match({"y": [1, 3, 2]}, "poisson"), "scenarios": BENT, "candidates": 2}
    here = contents(predict(model, **options))
    assert contents(predict(model, n_jobs=2, **options)) == here
    local = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(**local) as client:
        assert contents(predict(model, scheduler=client, **options)) == here


@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize("in_folder", [False, True])
def test_a_prediction_pickles(predict, the_line, tmp_path, in_folder):
    def model(params, seed):
        return the_line[0](params, seed) if seed % 5 else 1 / 0

    ahead = predict(model, the_line[1], out=tmp_path if in_folder else None)
    copy = pickle.loads(pickle.dumps(ahead))
    assert contents(copy) == contents(ahead)
    assert copy.failures[0].scenario == "baseline"


def test_no_more_than_one_table_of_runs_is_held(predict):
    ahead = predict(fixed={"days": 999}, scenarios=BENT, runs=300)
    tracemalloc.start()
    ahead.difference("y", "bent"), ahead.overview
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * 300 * 1000 * 8


def test_exports_are_tidy_and_keep_text_as_text(predict, the_line, tmp_path):
    name = '=SUM(1), "or"\nso'
    match = Match({"y": Series(["2024-01-01", "2024-01-03"], [0, 4])}, "poisson")
    ahead = predict(the_line[0], match, scenarios={name: {"bend": 1}}, runs=5)
    ahead.export(tmp_path / "runs.csv")
    table = pd.read_csv(tmp_path / "runs.csv")
    assert list(table) == ["scenario", "output", "kind", "run", "time", "date", "value"]
    assert len(table) == 2 * 5 * (21 + 11 + 1)
    own = table[(table.scenario == f"'{name}") & (table.output == "y") & (table.kind == "state")]
    wide = own.pivot(index="run", columns="date", values="value")
    assert wide.to_numpy() == pytest.approx(ahead.runs("y", name), rel=1e-14)
    assert wide.columns[-1] == "2024-01-21"
    ahead.export(tmp_path / "bands.csv", quantiles=[0.025, 0.5])
    bands = pd.read_csv(tmp_path / "bands.csv").set_index(["output", "kind", "quantile", "time"])
    ends = bands.value.sort_index()["y"]
    assert ends["state difference", 0.5, 20].item() == pytest.approx(10)
    assert ends["observed", 0.025, 20].min() == ahead.band("y", observed=True).low[-1]


def test_the_report_shows_every_scenario_and_users_text_stays_text(predict, the_line, tmp_path):
    scenarios = {"<b>$x^": {"bend": 1}, "_b": {"bend": 2}, "c": {"bend": 3}, "d": {"bend": -4}}
    ahead = predict(*the_line, scenarios=scenarios, limits={"y": 45}, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<img") == 7
    assert "<b>" not in page and "&lt;b&gt;$x^" in page and "10 of 10" in page
    (legend,) = ahead.figures()["y in <b>$x^, _b, c"].legends
    assert [t.get_text() for t in legend.get_texts()] == [
        "baseline",
        r"<b>\$x^",
        " _b",
        "c",
        "limit",
    ]
    written = json.loads((tmp_path / "prediction.json").read_text())
    assert list(written["chances"]["y above 45"].values()) == [0, 1, 1, 1, 0]
    peak = next(o for o in written["outcomes"] if (o["at"], o["scenario"]) == ("peak", "d"))
    assert peak["median"] == pytest.approx(np.median(ahead.runs("y")[:, 10]))


def command(words, status=0):
    done = CliRunner().invoke(app, words.split())
    assert done.exit_code == status, done.output
    return done.output


@pytest.mark.usefixtures("no_plots")
def test_the_template_goes_from_its_fit_to_a_prediction(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("init")
    assert "nothing to predict from" in command("predict study.toml", 2)
    command("run study.toml --budget 400 --jobs 1")
    shown = command("predict study.toml --runs 40 --jobs 1")
    ahead = calibrate.load("runs/study-predict")
    assert "the chance of" in shown and ahead.time[-1] > 30
    assert ahead.band("infected", observed=True).low.min() >= 0
    assert ahead.difference("infected", ahead.scenarios[1]).median.min() < 0
    assert command("export runs/study-predict --top 1").startswith("scenario,output,kind,run")

    study = Path("study.toml")
    study.write_text(study.read_text().replace("population = 1000", "population = 1100"))
    shown = command("predict study.toml --from runs/study --out other --runs 2 --jobs 1")
    assert "model.fixed has population = 1100" in shown
    study.write_text(study.read_text().replace("limits", "limit"))
    assert "predict.limit is not a known key" in command("predict study.toml", 2)
