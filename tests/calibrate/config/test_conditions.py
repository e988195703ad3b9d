import csv
import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from calibrate import InputError
from calibrate.cli import app
from calibrate.config.file import read_study
from calibrate.kinds.fit.config import plan_study

MODEL = '[model]\nname = "sir"\nfixed = { method = "ode", north.gamma = 0.3 }\n'
TOWNS = "[conditions]\nnorth = { population = 500 }\nsouth = { population = 200 }\n"
RANGES = "[parameters]\nnorth.beta = [0, 1]\nsouth.beta = { low = 0.1, high = 2, log = true }\n"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("towns.csv").write_text("town,population\nnorth,500\nsouth,200\neast,100\n")


def study(text):
    Path("study.toml").write_text(text)
    return read_study("study.toml")


def calibrate(line, status=0):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output


def test_names_need_no_quotes_in_any_table():
    Path("cases.csv").write_text("day,n,s\n1,3,2\n2,5,3\n")
    objective = (
        '[objective]\nkind = "series"\nfile = "cases.csv"\ntime = "day"\n'
        'match = { north.infected = "n", south.infected = { column = "s" } }\n'
        "weights.south.infected = 2\n[search]\nstart = [{ north.beta = 0.25 }]\n"
    )
    plan, _ = plan_study(study(MODEL + TOWNS + RANGES + objective))
    assert plan.space.names == ("north.beta", "south.beta")
    assert plan.models[0].fixed["north.gamma"] == 0.3
    assert {s.output: s.weight for s in plan.objective.observed()} == {
        "north.infected": 1,
        "south.infected": 2,
    }
    assert plan.starts[0, 0] == 0.25


def test_a_file_of_conditions_can_be_narrowed_and_added_to():
    table = '[conditions]\nfile = "towns.csv"\nnames = ["east", "north"]\neast.gamma = 0.1\n'
    read = study(MODEL + table + '[parameters]\n"*.beta" = [0, 1]\n')
    assert read.simulate.conditions().rows == {
        "east": {"population": 100, "gamma": 0.1},
        "north": {"population": 500},
    }
    assert list(read.ranges) == ["east.beta", "north.beta"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOWNS + "[parameters]\n*.beta = [0, 1]", 'in quotes, as in "\\*.beta"'),
        (TOWNS + "[parameters]\nnroth.beta = [0, 1]", "did you mean 'north'"),
        (TOWNS + RANGES + '"north.beta" = [0, 2]', "north.beta is given twice"),
        (RANGES, r"add a \[conditions\] table"),
        ("[conditions]\nnorth = 500\n" + RANGES, "lines such as north = "),
        ('[conditions]\nfile = "town.csv"\n' + RANGES, "did you mean 'towns.csv'"),
        ('[conditions]\nfile = "towns.csv"\nnames = ["est"]\n' + RANGES, "did you mean 'east'"),
        ('[conditions]\nfile = "towns.csv"\nest.gamma = 1\n' + RANGES, "did you mean 'east'"),
        ("[conditions]\n" + RANGES, "there are no conditions"),
    ],
)
def test_mistakes_are_refused_with_the_cure(text, message):
    with pytest.raises(InputError, match=message):
        study(MODEL + text)


def test_simulate_sets_saves_and_draws_each_condition():
    study(MODEL + TOWNS + RANGES + "[twin]\nfixed = { south.population = 50 }\n")
    calibrate("simulate study.toml --set *.initial_infected=2 --out a.json --plot a.png")
    saved = json.loads(Path("a.json").read_text())
    assert (saved["north.susceptible"][0], saved["south.susceptible"][0]) == (498, 198)
    calibrate("simulate study.toml --twin --out a.csv")
    rows = csv.DictReader(Path("a.csv").read_text().splitlines())
    starts = {row["condition"]: float(row["susceptible"]) for row in rows if row["time"] == "0.0"}
    assert starts == {"north": 490, "south": 40}
    assert "'*.population'" in calibrate("simulate study.toml --set population=9", status=2)


def test_a_file_may_hold_the_model_or_its_conditions():
    Path("model.py").write_text(
        "import calibrate\n"
        "def simulate(params, seed):\n    return (params['x'] - params['aim']) ** 2\n"
        "both = calibrate.Conditions(simulate, {'a': {'aim': 1}, 'b': {'aim': 2}})\n"
    )
    rest = '[parameters]\n"*.x" = [0, 3]\n[search]\nbudget = 200\n'
    for model in ('"model.py:both"\n', '"model.py"\n[conditions]\na.aim = 1\nb.aim = 2\n'):
        study(f"[model]\npython = {model}{rest}")
        calibrate(f"run study.toml --jobs 1 --out {len(model)}")
        best = json.loads(Path(f"{len(model)}/best.json").read_text())["params"]
        assert best == pytest.approx({"a.x": 1, "b.x": 2}, abs=1e-3)
    assert "16" in calibrate("simulate model.py:both --set x=5")


def test_a_condition_may_have_the_name_of_a_parameter():
    text = '[model]\nname = "sir"\n[conditions]\nnames = ["beta", "gamma"]\n[parameters]\n'
    read = study(text + "gamma = { low = 0, high = 1 }\nbeta.beta = [0, 1]\n")
    assert list(read.ranges) == ["gamma", "beta.beta"]


def test_simulate_takes_no_stand_in_from_an_export():
    Path("model.py").write_text("def simulate(params, seed):\n    return params['day'].year\n")
    study('[model]\npython = "model.py"\nfixed.day = 2031-01-01\n[parameters]\nx = [0, 1]\n')
    best = {"params": {"x": 1}, "fixed": {"day": "2031-01-01"}}
    Path("best.json").write_text(json.dumps(best))
    assert "2031" in calibrate("simulate study.toml --params best.json")
    Path("best.json").write_text(json.dumps(best | {"fixed": {"rain": "<DataFrame>"}}))
    assert "stand-in <DataFrame> for rain" in calibrate("simulate model.py --params best.json", 2)
