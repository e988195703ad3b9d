import csv
import doctest
import math
from pathlib import Path

import numpy as np
import pytest

import calibrate
import calibrate.kinds.sweep.api
from calibrate import Choice, InputError, Integer, Real
from calibrate.core.space import Space
from calibrate.kinds.sweep.moments import Moments
from calibrate.kinds.sweep.profiles import Histogram

SQUARE = {"x": (0, 1), "y": (0, 1)}


def bowl(params, seed):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.8) ** 2


@pytest.fixture(scope="module")
def swept():
    return calibrate.sweep(bowl, SQUARE, design="lattice", points=11)


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_keeps_every_digit_and_leaves_a_failure_empty(tmp_path):
    result = calibrate.sweep(lambda p, seed: math.sqrt(p["x"]), {"x": (-1, 1)}, points=5000)
    result.export(tmp_path / "new" / "points.csv")
    rows, table = read_csv(tmp_path / "new" / "points.csv"), result.table()
    assert list(rows[0]) == ["point", "x", "cost", "seed", "failure"]
    for name in ("point", "x", "cost", "seed"):
        np.testing.assert_array_equal([float(row[name] or "nan") for row in rows], table[name])
    assert {(row["cost"], row["failure"]) for row in rows if float(row["x"]) < 0} == {("", "error")}


def test_csv_keeps_text_as_text_and_names_apart(tmp_path):
    ranges = {"seed": Integer(1, 2), "=y": Choice(["=1+1", 'a,"b'])}
    result = calibrate.sweep(lambda p, seed: {"point": 7, "=y": 8}, ranges, design="lattice")
    result.export(tmp_path / "points.csv")
    first, second, *_ = read_csv(tmp_path / "points.csv")
    assert list(first.items())[:5] == [
        *[("point", "0"), ("param.seed", "1"), ("param.=y", "'=1+1")],
        *[("output.point", "7.0"), ("'=y", "8.0")],
    ]
    assert second["param.=y"] == 'a,"b'


def test_export_takes_the_top_points_and_only_csv(swept, tmp_path):
    swept.export(tmp_path / "best.csv", top=3)
    rows = read_csv(tmp_path / "best.csv")
    assert (len(rows), rows[0]["x"], rows[0]["y"]) == (3, "0.3", "0.8")
    with pytest.raises(InputError, match=r"end its name in \.csv"):
        swept.export(tmp_path / "best.json")
    with pytest.raises(InputError, match="cannot write"):
        swept.export(tmp_path / "best.csv" / "inside.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["best.csv"]


def test_the_best_points_are_found_across_blocks(monkeypatch):
    monkeypatch.setattr("calibrate.kinds.sweep.blocks._CALLS_A_BLOCK", 7)
    result = calibrate.sweep(bowl, SQUARE, points=200)
    table = result.table()
    assert [p["x"] for p in result.best(10)] == table["x"][np.argsort(table["cost"])[:10]].tolist()


def test_starting_points_lie_in_the_fits_own_space(swept):
    space = Space({"new": (0, 4), "y": Real(0.1, 0.55, log=True), "x": (-1, 1)})
    values = space.values(swept.starting_points(space))
    assert len(values) == 20
    assert values[0] == pytest.approx([2, 0.5, 0.3])
    with pytest.raises(InputError, match="no point of the sweep"):
        swept.starting_points(Space({"x": (2, 3)}))
    with pytest.raises(InputError, match="varied only x, y"):
        swept.starting_points(Space({"z": (0, 1)}))


def test_a_fit_starts_from_a_sweep(swept):
    def needle(params, seed):
        return float(bowl(params, seed) > 1e-20)

    assert calibrate.fit(needle, SQUARE, start=swept, budget=200, progress=False).cost == 0


def test_without_a_cost_an_output_must_be_named():
    result = calibrate.sweep(lambda p, seed: {"z": -p["x"]}, {"x": (0, 1)}, design="lattice")
    with pytest.raises(InputError, match=r"result.best\(output='z'\)"):
        calibrate.fit(bowl, SQUARE, start=result)
    assert result.best(1, output="z") == [{"x": 1.0}]


@pytest.mark.parametrize(
    ("values", "bars", "log"),
    [
        (np.arange(1000.0) % 7, 7, False),
        (np.linspace(0, 1, 1000), 20, False),
        (np.exp(np.linspace(0, 30, 1000)), 20, True),
        (np.full(1000, 1e20), 15, False),
        (np.array([0.3, 0.1 + 0.2] * 500), 15, False),
    ],
)
def test_a_histogram_counts_every_value_in_bars_that_suit_it(values, bars, log):
    histogram = Histogram(Moments.of(values))
    for part in np.split(values, 4):
        histogram.add(part)
    counts, edges = histogram.bars()
    assert (counts.sum(), len(counts), histogram.log) == (1000, bars, log)
    np.testing.assert_array_equal(counts, np.histogram(values, edges)[0])


def test_figures_show_the_sweeps_numbers(swept):
    figures = swept.figures()
    assert list(figures) == [
        *["histogram of cost", "convergence of cost"],
        *["cost against x", "cost against y"],
    ]
    assert figures["histogram of cost"].axes[0].patches[0].get_data().values.sum() == 121
    assert figures["convergence of cost"].axes[0].lines[0].get_xdata().tolist() == [36, 121]
    x, cost = figures["cost against x"].axes[0].lines[0].get_data()
    assert x == pytest.approx(np.linspace(0, 1, 11))
    assert cost == pytest.approx((x - 0.3) ** 2 + np.mean((x - 0.8) ** 2))


def test_the_report_is_one_file_and_escapes_users_text(tmp_path):
    name = "<script>$a^$"

    def model(params, seed):
        if params[name] == "<i>":
            raise ValueError("<b>bold")
        return {name: seed, "never": math.nan}

    result = calibrate.sweep(model, {name: Choice(["<i>", "$\\"])}, points=40, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count('src="data:image/png') == page.count("src=") == 3
    assert "&lt;b&gt;bold" in page
    for html in (page, result._repr_html_()):
        assert "&lt;script&gt;" in html
        assert not any(tag in html for tag in ("<script>", "<b>", "<i>"))


def test_a_sweep_of_store_format_1_opens():
    """It has a product, a cheap stage, a constraint, failures, and costs of pooled runs."""
    result = calibrate.load(Path(__file__).parents[2] / "release" / "format_1" / "sweep")
    assert (result.n_points, result.n_simulations, result.n_failures) == (9, 18, 4)
    assert result.outputs["cost"].mean == pytest.approx(0.16263250182518235)
    assert result.best(1) == [{"p": 0.41331355306638273, "a": 1.0}]
    table = result.table()
    made = table["a"] * table["p"] + table["seed"] % 2
    np.testing.assert_array_equal(table["y"], np.where(table["a"] == 3, math.nan, made))


def test_the_docstring_examples_run():
    outcome = doctest.testmod(calibrate.kinds.sweep.api)
    assert outcome.attempted
    assert not outcome.failed
