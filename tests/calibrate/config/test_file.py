import pickle
import subprocess
import sys

import pytest

from calibrate import Choice, InputError, Integer, Real
from calibrate.config.file import read_study, shipped
from calibrate.kinds.fit.config import plan_study
from calibrate.models.file import ModelFile

STUDY = """# größte Welle
[model]
name = "sir"
fixed = { duration = 10 }

[parameters]
beta = [0.1, 5]
gamma = { low = 0.05, high = 2, log = true }
population = { low = 100, high = 900, integer = true }
method = { choices = ["ode", "stochastic"] }

[objective]
kind = "minimize"
output = "peak_infected"

[search]
budget = 500
"""


def plan_of(text, folder, encoding="utf-8"):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return plan_study(read_study(str(folder / "study.toml")))[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_study_reads_as_editors_save_it(encoding, line_end, tmp_path):
    plan = plan_of(STUDY.replace("\n", line_end), tmp_path, encoding)
    assert plan.budget == 500
    assert list(plan.space.ranges.values()) == [
        *(Real(0.1, 5), Real(0.05, 2, log=True)),
        *(Integer(100, 900), Choice(["ode", "stochastic"])),
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[search]", "[serach]", "serach is not a known key: did you mean 'search'"),
        ("budget = 500", "buget = 500", "search.buget .* did you mean 'budget'"),
        ("budget = 500", 'budget = "many"', "search.budget: 'many' .* whole number"),
        ("budget = 500", "budget = 2.5", "budget = 2.5 .* whole number"),
        ("budget = 500", 'optimizer = "gaa"', "search.optimizer: .* did you mean 'ga'"),
        ("budget = 500", 'optimizer = { name = "zohdi", q = 1 }', "no setting 'q'"),
        ('name = "sir"', "name = sir", "line 3.* put text in quotes"),
        ('name = "sir"', "name = “sir”", "straight quotes"),
        ('name = "sir"', 'name = "sirr"', "model.name: .* did you mean 'sir'"),
        ('name = "sir"', "", "model needs one of"),
        ('name = "sir"', 'name = "sir"\npython = "m.py"', "both name and python"),
        ('name = "sir"', 'python = "m.py:f"', "model.python: there is no file"),
        ("duration = 10", "duraton = 10", "did you mean 'duration'"),
        ("[0.1, 5]", "[5, 0.1]", "parameters.beta: .* backwards"),
        ("[0.1, 5]", "[0,1, 5]", "parameters.beta: .* two numbers"),
        ("[0.1, 5]", "(0.1, 5)", "square brackets"),
        ("[0.1, 5]", "0.4", "parameters.beta: .* model.fixed"),
        ("low = 0.05", "lo = 0.05", "parameters.gamma.lo .* did you mean 'low'"),
        ("low = 0.05", "low = 0", "parameters.gamma: .* above 0"),
        ("log = true", "log = True", "lower case"),
        (", high = 2", "", "parameters.gamma.high is missing"),
        ('[objective]\nkind = "minimize"\noutput = "peak_infected"', "", "objective is missing"),
    ],
)
def test_a_mistake_gets_one_line_with_its_key_and_cure(old, new, words, tmp_path):
    with pytest.raises(InputError, match=words) as refusal:
        plan_of(STUDY.replace(old, new), tmp_path)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("name", shipped())
def test_shipped_studies_are_valid(name):
    study = read_study(name)
    assert study.source["text"].startswith("# ")
    assert study.tables.sweep or plan_study(study)[0].budget


def test_a_model_file_runs_where_its_files_are_not(tmp_path):
    (tmp_path / "rates_of_model.py").write_text("FACTOR = 3\n")
    (tmp_path / "model.py").write_text(
        "from rates_of_model import FACTOR\n"
        "def simulate(params, seed):\n    return FACTOR * params['x'] + seed\n"
    )
    carried = pickle.dumps(ModelFile(tmp_path / "model.py", "simulate"))
    for name in ("model.py", "rates_of_model.py"):
        (tmp_path / name).unlink()
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)({'x': 2}, 1))"
    assert subprocess.check_output([sys.executable, "-c", script], input=carried).strip() == b"7"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def simulat(params, seed): ...", "did you mean 'simulat'"),
        ("x = 1\nimport absent_package", "model.py line 2 .*absent_package"),
        ("def simulate(:", "SyntaxError"),
    ],
)
def test_a_broken_model_file_is_explained(source, words, tmp_path):
    (tmp_path / "model.py").write_text(source)
    with pytest.raises(InputError, match=words):
        ModelFile(tmp_path / "model.py", "simulate")


def test_paths_may_be_written_as_on_windows(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/m.py").write_text("def f(params, seed):\n    return params['x']\n")
    text = "[model]\npython = 'code\\m.py:f'\n[parameters]\nx = [0, 1]\n"
    assert plan_of(text, tmp_path).models[0].name == "m.py:f"
    with pytest.raises(InputError, match="runs/a is not a run's folder"):
        plan_of(text + "[search]\nstart = 'runs\\a'", tmp_path)
    with pytest.raises(InputError, match=r"write code.m\.py:f"):
        plan_of(text.replace(".py", ""), tmp_path)
