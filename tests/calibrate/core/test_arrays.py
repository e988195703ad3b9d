import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import calibrate
from calibrate import InputError, Ordered, Real, Simplex
from calibrate.cli import app
from calibrate.core.space import Space

RANGES = {
    "x": (0, 1),
    "rates": Real(0.01, 2, log=True, size=2),
    "shares": Simplex(3),
    "days": Ordered(0, 90, 2),
}
BEST = {"x": 0.4, "rates": [0.1, 0.5], "shares": [0.2, 0.7, 0.1], "days": [20, 50]}


def miss(params, seed=0):
    check(params)
    parts = [np.log(params["rates"] / BEST["rates"]) / 5, (params["days"] - BEST["days"]) / 90]
    parts += [params["shares"] - BEST["shares"], [params["x"] - BEST["x"]]]
    return float(np.sum(np.concatenate(parts) ** 2))


def check(params):
    assert [np.shape(params[name]) for name in RANGES] == [(), (2,), (3,), (2,)]
    assert params["shares"].min() >= 0
    assert params["shares"].sum() == pytest.approx(1, abs=1e-12)
    assert 0 <= params["days"][0] < params["days"][1] <= 90
    assert 0.01 <= params["rates"].min() <= params["rates"].max() <= 2


@given(st.lists(st.sampled_from([0.0, 1.0]) | st.floats(0, 1), min_size=7, max_size=7))
def test_every_point_is_allowed_and_can_be_found_again(point):
    space = Space(RANGES)
    values = space.values(np.array(point))
    check(space.params(values))
    assert space.values(space.locate(space.params(values))) == pytest.approx(values, abs=1e-6)


def test_the_cube_maps_to_the_uniform_distribution():
    space = Space({"shares": Simplex(4), "days": Ordered(0, 1, 3)})
    columns = space.columns(space.values(stats.qmc.Sobol(6, rng=0).random(4096)))
    for share in columns["shares"].T:
        assert stats.kstest(share, stats.beta(1, 3).cdf).statistic < 0.01
    for rank, day in enumerate(columns["days"].T, start=1):
        assert stats.kstest(day, stats.beta(rank, 4 - rank).cdf).statistic < 0.01


@pytest.mark.parametrize(
    ("optimizer", "budget", "cost"),
    [("ga", 500, 1e-6), ("zohdi", 500, 0.02), ("optuna", 60, 0.2), ("gp", 60, 0.2)],
)
def test_every_optimiser_fits_arrays(optimizer, budget, cost):
    result = calibrate.fit(miss, RANGES, optimizer=optimizer, budget=budget)
    assert not result.failures
    assert miss(result.params) == result.cost < cost


def test_arrays_resume_load_export_and_start_a_fit(tmp_path):
    def model(params, seed):
        if len(calls) == 40 and not calls.append(None):
            raise KeyboardInterrupt
        calls.append(None)
        return miss(params) if params["days"][0] < 60 else np.nan

    calls = []
    with pytest.raises(KeyboardInterrupt):
        calibrate.fit(model, RANGES, budget=150, out=tmp_path)
    result = calibrate.fit(model, RANGES, budget=150, out=tmp_path)
    np.testing.assert_equal(result.params, calibrate.fit(model, RANGES, budget=150).params)
    np.testing.assert_equal(calibrate.load(tmp_path).params, result.params)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<td>shares[2]</td>" in page
    assert "np.array([" in page, "a failure is replayed with arrays"
    written = json.loads((tmp_path / "best.json").read_text())["params"]
    assert calibrate.fit(miss, RANGES, budget=20, start=written).cost <= result.cost + 1e-9


@pytest.mark.parametrize(
    "design",
    [
        {"points": 16},
        {"design": "lattice", "points": 2},
        {
            "design": [
                {"kind": "halton", "parameters": ["days", "x", "rates"], "points": 4},
                {"kind": "centres", "points": {"shares": 2}},
            ]
        },
    ],
)
def test_a_sweep_records_the_arrays_that_the_model_got(design):
    def model(params, seed):
        return {"cost": miss(params), "last": params["shares"][2], "day": params["days"][1]}

    result = calibrate.sweep(model, RANGES, **design)
    table = result.table()
    assert not result.failures
    assert table["last"].tolist() == table["shares[2]"].tolist()
    assert table["day"].tolist() == table["days[1]"].tolist()
    assert miss(result.best(1)[0]) == table["cost"].min()


def test_constraints_on_arrays():
    constraints = ["sum(rates) <= 0.4", "shares[2] >= 0.2 and max(days) <= 80"]
    params = calibrate.fit(miss, RANGES, constraints=constraints, budget=100).params
    assert params["rates"].sum() <= 0.4
    assert params["shares"][2] >= 0.2


@pytest.mark.parametrize(
    ("more", "cure"),
    [
        ({"constraints": "0 < rates < 1"}, r"write rates\[0\]"),
        ({"constraints": "rates[2] < 1"}, "is unknown"),
        ({"constraints": "rates.size < 1"}, "is unknown"),
        ({"constraints": "x.real < 1"}, "not plain arithmetic"),
        ({"start": {"shares": [0.5, 0.5, 0.5]}}, "sum to 1"),
        ({"start": {"days": [50, 20]}}, "sort it"),
        ({"fixed": {"rates[0]": 1}}, "both fixed and varied"),
        ({"start": {"rates": 1}}, "list of 2 numbers"),
        ({"start": {"rates": [1, 3]}}, r"rates\[1\] = 3 is outside"),
    ],
)
def test_bad_input_names_its_cure(more, cure):
    with pytest.raises(InputError, match=cure):
        calibrate.fit(miss, RANGES, **more)


def test_arrays_from_a_study_file_to_a_replay(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(
        "def simulate(p, seed):\n    return float(p['shares'] @ p['rates'] + p['days'].sum())\n"
    )
    (tmp_path / "s.toml").write_text(
        '[model]\npython = "model.py"\n[parameters]\nshares = { simplex = 2 }\n'
        "rates = { low = 1, high = 2, size = 2 }\n"
        "days = { low = 0, high = 9, size = 3, ordered = true }\n"
    )
    assert not app(["run", "s.toml", "--budget", "20", "--jobs", "1"], standalone_mode=False)
    result = calibrate.load("runs/s")
    for name in ("best.csv", "best.toml"):
        result.export(name)
        capsys.readouterr()
        assert not app(["simulate", "s.toml", "--params", name], standalone_mode=False)
        assert f"{result.cost:.6g}" in capsys.readouterr().out


@pytest.mark.parametrize(("span", "variance"), [(Simplex(3), 1 / 18), (Ordered(0, 1, 3), 3 / 80)])
def test_values_that_cannot_vary_alone_share_one_sobol_index(span, variance):
    def model(params, seed):  # the last element is Beta(1, 2), or Beta(3, 1)
        return params["whole"][2] + params["free"][1]

    result = calibrate.sensitivity(model, {"whole": span, "free": Real(0, 1, size=2)}, points=256)
    found = {name: share.value for name, share in result.indices["cost"].first_order.items()}
    share = variance / (variance + 1 / 12)
    assert found == pytest.approx({"whole": share, "free[0]": 0, "free[1]": 1 - share}, abs=0.03)
