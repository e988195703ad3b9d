import json
import math
import re
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import calibrate
from calibrate.kinds.fit.observed import stored_series
from calibrate.kinds.fit.wording import summarize
from calibrate.report.labels import series_name, value_label
from calibrate.report.tables import split_columns
from objectives import Match, Series, WeightedSum

DAYS = np.datetime64("2022-01-01") + np.arange(730)
TIME = np.arange(731.0)
NAMES = ("cases", "admissions", "deaths")
SD = 4.0


def seasons(params, seed):
    """Rates that follow the year."""
    output = {"time": TIME}
    for name in NAMES:
        level, swing, peak = (params[f"{name}_{part}"] for part in ("level", "swing", "peak_day"))
        rate = level + swing * np.cos(2 * np.pi * (TIME - peak) / 365)
        output[f"cumulative_{name}"] = np.cumsum(np.maximum(rate, 0))
    return output


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    parts = {"level": (50, (1, 2000)), "swing": (20, (0, 40)), "peak_day": (40, (0, 90))}
    truth = {f"{name}_{part}": parts[part][0] for name in NAMES for part in parts}
    ranges = {name: parts[name.partition("_")[2]][1] for name in truth}
    rng, output = np.random.default_rng(0), seasons(truth, 0)
    data = {n: Series(DAYS, rng.normal(np.diff(output[n]), SD)) for n in output if n != "time"}
    match = Match(data, measure="counts", holdout="2023-09-01")
    out = tmp_path_factory.mktemp("run")
    calibrate.fit(seasons, ranges, match, start=truth, budget=500, out=out, progress=False)
    return out


@pytest.fixture(scope="module")
def result(folder):
    return calibrate.load(folder)


def test_scores_are_in_the_result_the_file_the_terminal_and_the_page(folder, result):
    scores = result.scores["cumulative_cases"]
    predicted = np.diff(result.simulate(seasons)["cumulative_cases"])[608:]
    errors = predicted - result.observed[0].holdout.values
    assert scores["holdout"]["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert scores["holdout"]["bias"] == pytest.approx(errors.mean())
    assert json.loads((folder / "best.json").read_text("utf-8"))["scores"] == result.scores
    rmse = f"{scores['holdout']['rmse']:.4g}"
    assert summarize(result).tables[1][1][1][:2] == ["new cases (held out)", rmse]
    assert f"<td>new cases (held out)</td><td>{rmse}" in (folder / "report.html").read_text("utf-8")


def test_the_page_says_what_was_fitted(folder):
    page = re.sub(r"base64,[^\"]+", "", (folder / "report.html").read_text("utf-8"))
    assert "Model: the function seasons, “Rates that follow the year”." in page
    assert "Loss: sum of squared errors." in page
    assert "The line is the model at" in page
    assert re.search(r"<details[^>]*><summary>How the data.*\n<ul><li>Read each of the 3 ", page)


def test_plots_show_the_scatter_the_held_out_points_and_the_valley(result):
    figures = result.figures()
    figure = figures["fit of cumulative_deaths"]
    (axes,) = figure.axes
    assert (figure.get_suptitle(), axes.get_ylabel()) == ("new deaths", "count per day")
    lines = {line.get_label(): line for line in axes.lines}
    assert [len(lines[n].get_ydata()) for n in ("model", "data", "held out")] == [730, 608, 122]
    assert lines["model"].get_zorder() > lines["data"].get_zorder()
    band = axes.collections[0].get_paths()[0]
    points = np.vstack([lines[name].get_xydata() for name in ("data", "held out")])[1:-1]
    assert band.contains_points(points).mean() == pytest.approx(0.95, abs=0.025)
    low, high = figures["cost against cases_level"].axes[0].get_ylim()
    assert low < result.cost < high < result.trials.cost.max() / 100


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not on the PATH")
def test_in_a_browser_long_series_are_wide_and_no_table_is_cut_off(folder, result):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto((folder / "report.html").as_uri())
        for width, least in ((1280, 950), (870, 800), (375, 330)):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.images[0].width") > least
            overflows = "e => e.scrollWidth > e.clientWidth + 1"
            boxes = "[...document.querySelectorAll('html, .scroll, pre')]"
            assert page.evaluate(f"{boxes}.filter({overflows}).length") == 0
            text = page.inner_text("main")
            assert [text.count(title) for title in ("searched", "RMSE", "rank 5")] == [1, 1, 1]


def test_a_wide_table_keeps_every_column_once_and_the_first_in_every_part():
    header = [f"column_{number}" for number in range(30)]
    for parts in split_columns(header, [header]).values():
        assert {part[0] for part in parts} == {0}
        assert [column for part in parts for column in part[1:]] == list(range(1, 30))
    assert split_columns(["a", "b"], []) == {"any": [[0, 1]]}


MONTHS = np.arange("2020-01", "2020-07", dtype="datetime64[M]").astype("datetime64[D]")


@pytest.mark.parametrize(
    ("output", "time", "options", "labels"),
    [
        (
            "a.cumulative_cases",
            DAYS[:42:7],
            {"measure": "counts"},
            ("a: new cases", "count per week"),
        ),
        ("dead", MONTHS, {"measure": "counts", "unit": "week"}, ("new dead", "people per month")),
        ("dead", DAYS[:6], {"measure": "counts", "period": 14}, ("new dead", "people per 14 days")),
        ("dead", range(1, 7), {"measure": "counts"}, ("new dead", "people per hour")),
        ("dead", range(6), {"measure": "cumulative"}, ("dead", "total so far (people)")),
        (
            "dead",
            range(6),
            {"measure": "cumulative", "loss": "poisson"},
            ("new dead", "people per hour"),
        ),
        ("dead", range(6), {}, ("dead", "dead (people)")),
    ],
)
def test_counts_are_labelled_as_counts(output, time, options, labels):
    (series,) = Match({output: Series(np.array(time), np.arange(6))}, **options).observed()
    units = {"dead": "people", "time": "hours"}
    assert (series_name(series), value_label(series, units)) == labels


@pytest.mark.parametrize(
    "options",
    [
        {"loss": "log"},
        {"loss": "mae", "measure": "counts"},
        {"loss": "poisson", "measure": "cumulative"},
        {"loss": "negative_binomial", "dispersion": 3.0},
        {"loss": "energy"},
    ],
)
def test_an_old_folder_gets_the_scatter_of_its_loss(options):
    data = {"a": Series([1, 2, 3], [1, 2, 4]), "b": Series([1, 2, 3], [1, 3, 4])}
    objective = WeightedSum([(1, Match(data, "sqrt")), (2, Match(data, **options))])
    first_keys = ("output", "label", "time", "values", "columns", "dates", "weight")
    observed = [{key: s.to_json()[key] for key in first_keys} for s in objective.observed()]
    study = {"objective": objective.describe(), "model": {"fixed": {}}}
    stored = stored_series({"about": {"observed": observed}, "study": study}, {})
    assert [(s.noise, s.measure) for s in stored] == [
        (s.noise, s.measure) for s in objective.observed()
    ]


def test_a_folder_of_the_first_release_has_scores(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[2] / "release/folders/study-file.zip") as packed:
        packed.extractall(tmp_path)
    result = calibrate.load(next(tmp_path.rglob("store.sqlite")).parent)
    assert result.scores and all(each["fit"]["coverage"] > 0.7 for each in result.scores.values())


def test_the_runs_are_found_although_the_answer_differs_in_its_last_digit(folder, tmp_path):
    shutil.copy(folder / "store.sqlite", tmp_path)
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as database, database:
        (text,) = database.execute("SELECT value FROM notes WHERE key = 'answer'").fetchone()
        best = (answer := json.loads(text))["finalists"][0]["values"]
        best[0] = math.nextafter(best[0], 0)
        database.execute("UPDATE notes SET value = ? WHERE key = 'answer'", [json.dumps(answer)])
    assert np.array_equal(calibrate.load(tmp_path).ensemble, calibrate.load(folder).ensemble)
