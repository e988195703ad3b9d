import numpy as np
import pytest

import calibrate
import simulators
from calibrate.kinds.fit.analysis.attack_rate import too_many_infected
from calibrate.kinds.fit.plan import make_plan
from objectives import Match, Series, read_series

DAYS = np.arange(1.0, 91)
COUNTRY = {"method": "ode", "population": 5e7, "initial_infected": 100}
LOCKDOWN = {"change_times": 20, "change_factors": 0.25, "change_duration": 10}


def curve(name, **settings):
    return simulators.get("sir").simulate(COUNTRY | settings | {"output_times": DAYS})[name]


def warnings_at_the_truth(model, match, fixed=COUNTRY):
    plan = make_plan(model, {"beta": (0, 1)}, match, fixed=fixed)
    return list(too_many_infected(plan, np.array([0.5])))


def test_a_wave_that_a_lockdown_ended_is_flagged_until_the_model_has_one():
    cases = Series(DAYS, curve("new_infections", **LOCKDOWN))
    match = Match({"cumulative_infections": cases}, measure="counts", reporting="seen")
    wide = calibrate.Real(1e-4, 1, log=True)
    ranges = {"beta": (0.2, 1), "seen": wide, "initial_infected": calibrate.Real(10, 1e6, log=True)}
    free = {"method": "ode", "population": 5e7}
    for fixed, count in ((free, 1), (free | LOCKDOWN, 0)):
        result = calibrate.fit("sir", ranges, match, fixed=fixed, budget=500, progress=False)
        assert sum("fit change_times and change_factors" in w for w in result.warnings) == count


@pytest.mark.parametrize("output", ["infected", "new_infections", "cumulative_infections"])
@pytest.mark.parametrize(("seen", "count"), [(1, 0), (0.1, 0), (0.01, 1)])
def test_a_large_epidemic_that_the_data_show_is_not_flagged(output, seen, count):
    match = Match({output: Series(DAYS, seen * curve(output))}, reporting=seen)
    assert len(warnings_at_the_truth("sir", match)) == count


def test_a_survey_or_waning_immunity_makes_it_plausible():
    rare = {"infected": Series(DAYS, 0.001 * curve("infected"))}
    survey = {"removed": Series([90], [88], trials=100)}
    assert not warnings_at_the_truth("sir", Match(rare | survey))
    assert not warnings_at_the_truth("sir", Match(rare), COUNTRY | {"immunity_period": 90})


def test_one_sentence_names_the_conditions_at_fault():
    model = calibrate.Conditions("sir", {"a": {}, "b": LOCKDOWN, "c": {}, "d": {}})
    match = Match({"infected": dict.fromkeys("abc", Series(DAYS, np.ones(90)))})
    (sentence,) = warnings_at_the_truth(model, match)
    assert "in 'a', 'c' only by infecting up to 89% of the population" in sentence


def test_the_first_wave_in_italy(public_data):
    cases = read_series(
        public_data / "agencies/it_dpc_andamento_nazionale.csv", "data", "nuovi_positivi"
    )
    options = {"measure": "counts", "reporting": "seen", "window": (None, "2020-06-14")}
    ranges = {
        "beta": (0.2, 1),
        "seen": calibrate.Real(1e-3, 1, log=True),
        "initial_infected": calibrate.Real(10, 1e6, log=True),
    }
    fixed = {"method": "ode", "population": 6e7, "duration": 120}
    match = Match({"cumulative_infections": cases}, **options)
    result = calibrate.fit("sir", ranges, match, fixed=fixed, budget=500, progress=False)
    assert any("only by infecting" in warning for warning in result.warnings)
