import pytest

from benchmarks import regions
from calibrate.config.file import read_study, shipped


def test_the_shipped_study_recovers_the_truth_of_its_data(capsys):
    regions.main("data")
    study = shipped()["three-regions"]
    assert capsys.readouterr().out == study.with_name("three_regions.csv").read_text("utf-8")
    assert len(study.read_text("utf-8").splitlines()) < 40
    truth = regions.truth_of(regions.REGIONS)
    result = regions.fit(read_study("three-regions"), truth, budget=2000)
    for name, value in truth.items():
        low, high = result.param_intervals[name]
        assert low < value < high, name
        assert result.params[name] == pytest.approx(value, rel=0.03)
    assert result.warnings == []


def test_the_same_form_follows_three_countries(public_data):
    result = regions.fit(read_study(str(regions.COUNTRIES)), None, budget=2500)
    nse = {name.partition(".")[0]: each["fit"]["nse"] for name, each in result.scores.items()}
    # Spain's series has a correction of -10,034 cases in one day.
    assert nse["Italy"] > 0.9 and nse["Germany"] > 0.85 and nse["Spain"] > 0.65
    assert not any("only by infecting" in warning for warning in result.warnings)
