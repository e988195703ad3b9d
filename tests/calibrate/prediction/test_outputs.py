"""Whatever a model returns becomes runs × times."""

import re

import numpy as np
import pandas as pd
import pytest

import calibrate
from objectives import Match, Series


def test_outputs_keep_their_own_times_or_none(predict):
    def model(params, seed):
        return {
            "time": [0, 1, 2],
            "a": [1, 2, 3],
            "b": [4, 5, 6],
            "weekly": pd.Series([7.0, 8.0], index=pd.Index([7.0, 14.0], name="day")),
            "by_age": [1, 2, 3, 4],
            "ward": {"time": [0.5], "beds": [9]},
            "name": "7",
            "map": np.ones((3, 3)),
            "nothing": None,
        }

    ahead = predict(model, runs=2)
    times = {name: ahead.times(name).tolist() for name in ahead.outputs}
    assert times == {
        **dict.fromkeys("ab", ahead.time.tolist()),
        "weekly": [7, 14],
        "by_age": [0, 1, 2, 3],
        "ward.beds": [0.5],
    }
    assert ahead.runs("ward.beds").tolist() == [[9], [9]]
    assert predict(model, runs=2, outputs=["beds", "a"]).outputs == ("ward.beds", "a")
    with pytest.raises(calibrate.InputError, match=r"shape \(3, 3\)"):
        predict(model, outputs="map")


def test_a_bare_number_is_an_output(predict):
    ahead = predict(lambda params, seed: params["slope"], runs=3)
    assert (ahead.runs("cost").tolist(), len(ahead.time)) == (ahead.draws["slope"].tolist(), 0)


def test_a_models_dates_stay_dates_unless_a_match_counts_them(predict):
    def model(params, seed):
        return pd.DataFrame({"y": np.arange(6.0)}, index=pd.date_range("2024-03-01", periods=6))

    days = np.datetime64("2024-03-01") + np.arange(6)
    ahead = predict(model, runs=2)
    assert ahead.time.tolist() == ahead.dates.tolist() == days.tolist()
    assert ahead.chance("y", below=2, after="2024-03-02") == 0
    match = Match({"y": Series(days[:3], [0, 1, 2])}, "poisson", origin="2024-02-28")
    ahead = predict(model, match, runs=2)
    assert (ahead.time[-1], ahead.dates[-1]) == (7, days[-1])


def test_runs_of_events_are_read_on_one_grid(predict):
    def events(params, seed):
        time = np.r_[0, np.sort(np.random.default_rng(seed).uniform(0, 20, 30)), 20]
        return {"time": time, "count": np.r_[np.arange(31), 30]}

    ahead = predict(events)
    assert ahead.time.tolist() == (np.arange(201) / 10).tolist()
    own = events({}, ahead.seeds[3])["time"][1:-1]
    assert ahead.runs("count")[3].tolist() == np.searchsorted(own, ahead.time).tolist()
    assert "differ from run to run" in ahead.warnings[0]


def test_runs_that_end_early_are_not_made_up_and_are_pointed_out(predict, the_line):
    ahead = predict(lambda params, seed: the_line[0]({**params, "days": 15 + seed % 2}, seed))
    assert np.isnan(ahead.runs("y")[:, 16]).tolist() == (ahead.seeds % 2 == 0).tolist()
    assert "no value for 'y', first at time 16" in ahead.warnings[0]


def test_a_scenario_may_run_for_longer(predict, the_line):
    ahead = predict(*the_line, scenarios={"long": {"days": 30}})
    assert (ahead.time[-1], ahead.warnings) == (30, [])
    assert np.isnan(ahead.observed("y")[:, 21:]).all()
    assert np.isfinite(ahead.observed("y", "long")).all()


def test_each_condition_has_its_outputs_and_a_scenario_can_reach_one_or_all(the_line):
    regions = calibrate.Conditions(the_line[0], {"north": {"days": 4}, "south": {"days": 3}})
    data = {"north.y": Series([1, 2, 4], [3, 5, 13]), "south.y": Series([1, 2, 3], [1, 2, 4])}
    match = Match(data, "poisson")
    fit = calibrate.fit(regions, {"*.slope": (0.1, 5)}, match, budget=100, progress=False)
    scenarios = {"one": {"north.slope": 0}, "all": {"*.slope": {"factor": 2}}}
    options = {"fixed": {"*.days": 8}, "scenarios": scenarios, "runs": 5, "progress": False}
    ahead = calibrate.predict(fit, regions, match, outputs="y", **options)
    south = ahead.runs("south.y")
    assert ahead.outputs == ("north.y", "south.y")
    assert south[:, -1] == pytest.approx(8 * ahead.draws["south.slope"])
    assert not ahead.runs("north.y", "one").any()
    assert (ahead.observed("south.y", "one") == ahead.observed("south.y")).all()
    assert (ahead.runs("south.y", "all") == 2 * south).all()
    for hidden in ({"fixed": {"days": 8}}, {"scenarios": {"x": {"slope": 1}}}):
        with pytest.raises(calibrate.InputError, match="has no effect"):
            calibrate.predict(fit, regions, **hidden)


def test_a_program_runs_and_must_get_what_a_scenario_sets(predict):
    script = 'BEGIN { print "time,y"; for (t = 0; t <= days; t++) print t "," slope * t }'
    program = calibrate.Command(["awk", "-v", "slope={slope}", "-v", "days={days}", script])
    ahead = predict(program, scenarios={"flat": {"slope": 0}}, runs=2)
    assert ahead.runs("y")[:, -1] == pytest.approx(20 * ahead.draws["slope"], rel=1e-5)
    assert not ahead.runs("y", "flat").any()
    with pytest.raises(calibrate.InputError, match="never gets 'bend'"):
        predict(program, scenarios={"bent": {"bend": 1}})


def test_a_median_that_is_next_to_nothing_beside_its_band_is_shown_as_zero(predict):
    def model(params, seed):
        return {"tiny": 3e-6, "count": [0, 3e-6, 3e-6, 3e-6, 4][seed % 5]}

    cells = re.findall("<td[^>]*>(.*?)</td>", predict(model, runs=100)._repr_html_())
    assert cells == ["tiny", "3e-06", "", "count", "0", "0 to 4"]


def test_a_bands_end_that_is_next_to_nothing_beside_the_median_is_shown_as_zero(predict):
    def model(params, seed):
        count = [6e-5, 7, 7, 7, 29][seed % 5]
        return {"count": count, "rate": 1e-6 * max(count, 1)}

    cells = re.findall("<td[^>]*>(.*?)</td>", predict(model, runs=100)._repr_html_())
    assert cells == ["count", "7", "0 to 29", "rate", "7e-06", "1e-06 to 2.9e-05"]
