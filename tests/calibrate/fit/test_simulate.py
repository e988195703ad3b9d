import datetime
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import calibrate
import simulators
from calibrate import InputError
from calibrate.models.stored import stored_fixed
from objectives import Match, Series

EXACT = {
    "pair": (1, [2.0, (3,)]),
    "table": {1: "a", (2, 3): math.inf},
    "array": np.arange(6, dtype=np.float32).reshape(2, 3).T,
    "count": np.int64(3),
    "days": np.array(["2020-01-01"], dtype="datetime64[D]"),
    "day": datetime.date(2020, 1, 1),
    "missing": math.nan,
    "file": Path("rain.csv"),
    "text": "<as it stands>",
    "list": [1, {"a": None}],
}
LOST = {"rain": np.ones(5000), "frame": pd.DataFrame({"a": [1]}), "rule": max}


def echo(params, seed):
    return {**params, "seed": seed}


def fit(fixed, **options):
    return calibrate.fit(echo, {"x": (0, 1)}, lambda o: o["x"], fixed=fixed, budget=20, **options)


def test_fixed_values_come_back_from_a_folder_as_they_were(tmp_path):
    best = fit(EXACT, out=tmp_path).params
    assert repr(calibrate.load(tmp_path).simulate(echo, 7)) == repr(EXACT | best | {"seed": 7})


def test_what_a_result_cannot_hold_is_asked_for():
    result = fit(LOST)
    with pytest.raises(InputError, match="'frame', 'rule' exactly: give them again"):
        result.simulate(echo, fixed={"rain": LOST["rain"]})
    assert result.simulate(echo, fixed=LOST | {"x": 9})["x"] == 9


@pytest.mark.parametrize("value", [[1, 2], {"1": 2}, "<DataFrame>", "inf", "2020-01-01", None])
def test_an_old_folder_gives_back_only_what_json_cannot_have_changed(value):
    notes = {"about": {}, "study": {"model": {"fixed": {"a": 1.5, "b": "ode", "c": value}}}}
    with pytest.raises(InputError, match="the fixed 'c' exactly"):
        stored_fixed(notes, None)
    assert stored_fixed(notes, {"c": 0}) == {"a": 1.5, "b": "ode", "c": 0}


def test_the_parameters_of_the_objective_are_kept_from_a_built_in_model():
    match = Match({"infected": Series([5, 10, 15], [20, 60, 90])}, reporting="share", shift="start")
    ranges, fixed = {"beta": (0.1, 1), "share": (0, 1)}, {"method": "ode", "start": 1}
    result = calibrate.fit("sir", ranges, match, fixed=fixed, budget=40)
    by_hand = simulators.get("sir").simulate({"method": "ode", "beta": result.params["beta"]})
    assert result.simulate("sir")["infected"].tolist() == by_hand["infected"].tolist()
    assert result.simulate("sir", fixed={"duration": 300})["time"][-1] == 300
    for change, message in [({"duratoin": 9}, "'duration'"), ({"start": 2}, "to the objective")]:
        with pytest.raises(InputError, match=message):
            result.simulate("sir", fixed=change)


def test_a_change_must_reach_a_condition():
    model = calibrate.Conditions(echo, ["a", "b"])
    result = calibrate.fit(model, {"*.x": (0, 1)}, lambda output: output["a.x"], budget=20)
    assert result.simulate(model, fixed={"*.x": 5})["b.x"] == 5
    with pytest.raises(InputError, match="'x' has no effect"):
        result.simulate(model, fixed={"x": 5})
    with pytest.raises(InputError, match="give its Conditions"):
        result.simulate(echo)
