import csv
import json
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import calibrate
from calibrate.core.cells import from_cell, to_cell
from calibrate.kinds.fit.export.replay import read_set

LABELS = ["=1+1", "@home", "-x", "12", "plain, é"]
FIXED = {"size": -3, "note": "+cmd", "shape": [1, 2]}


@pytest.fixture(scope="module")
def result():
    def model(params, seed):
        return params["cost"] ** 2 + np.random.default_rng(seed).normal(0, 0.1) * params["n"]

    ranges = {"cost": (-1, 1), "n": calibrate.Integer(1, 3), "=label": calibrate.Choice(LABELS)}
    return calibrate.fit(model, ranges, fixed=FIXED, budget=2000)


@pytest.mark.parametrize("ending", [".json", ".toml", ".csv"])
def test_every_exported_set_can_be_read_back(ending, result, tmp_path):
    path = tmp_path / f"best{ending}"
    result.export(path, top=30)
    for rank, each in enumerate(result.top(30), start=1):
        assert read_set(path, rank) == {**FIXED, **each.params}
    with pytest.raises(calibrate.InputError, match="no set of rank 31"):
        read_set(path, 31)


@pytest.mark.parametrize(("ending", "parse"), [(".json", json.loads), (".toml", tomllib.loads)])
def test_the_winner_leads_distinct_sets(ending, parse, result, tmp_path):
    result.export(tmp_path / f"best{ending}", top=5)
    sets = parse((tmp_path / f"best{ending}").read_text("utf-8"))["sets"]
    assert (sets[0]["params"], sets[0]["cost"]) == (result.params, result.cost)
    assert len({json.dumps(each["params"]) for each in sets}) == 5
    assert all(s["interval"][0] <= s["cost"] <= s["interval"][1] and s["runs"] > 1 for s in sets)


def test_no_cell_is_a_formula(result, tmp_path):
    result.export(tmp_path / "best.csv", top=50)
    with (tmp_path / "best.csv").open(encoding="utf-8", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=label" in cells
    assert all(np.isfinite(float(cell)) for cell in cells if cell.startswith(tuple("=+-@")))


@given(st.one_of(st.text(), st.integers(), st.floats(allow_nan=False), st.booleans(), st.none()))
def test_cells_keep_their_type(value):
    back = from_cell(to_cell(value))
    assert (back, type(back)) == (value, type(value))


def test_an_export_saved_again_by_a_spreadsheet(tmp_path):
    path = tmp_path / "best.csv"
    path.write_text("rank;cost;beta;fixed.on\r\n1;0,5;1,25;TRUE\r\n;;;\r\n", "utf-16")
    assert read_set(path, 1) == {"beta": 1.25, "on": True}


def test_an_unknown_format_is_refused(result, tmp_path):
    with pytest.raises(calibrate.InputError, match=r"\.json, \.csv"):
        result.export(tmp_path / "best.xml")
