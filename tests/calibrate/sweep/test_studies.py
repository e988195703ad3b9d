import json

import pytest
from typer.testing import CliRunner

import calibrate
from calibrate.cli import app
from calibrate.config.file import read_study
from calibrate.kinds.sweep.config import plan_study
from calibrate.kinds.sweep.run import run_study
from calibrate.runtime.execution import Execution

pytestmark = pytest.mark.usefixtures("no_report")

STUDY = """
[model]
python = "model.py"
[parameters]
x = [0, 1]
"""


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text("def simulate(params, seed):\n    return 1 / params['x']\n")

    def run(line, tables=""):
        (tmp_path / "mine.toml").write_text(STUDY + tables)
        return CliRunner().invoke(app, line.split())

    return run


def test_sweep_prints_moments_and_failures_and_export_prints_the_points(command, tmp_path):
    done = command("sweep mine.toml --jobs 1", '[sweep]\ndesign = "lattice"\npoints = 3')
    assert done.exit_code == 0
    assert "Failed: 1 error, where x is 0" in done.stdout
    assert "Replay it: calibrate simulate mine.toml --set x=0.0 --seed" in done.stdout
    summary = json.loads((tmp_path / "runs/mine/summary.json").read_text())
    assert (summary["n_points"], summary["n_failures"]) == (3, 1)
    expected = {
        "count": 2,
        "mean": 1.5,
        "std": 0.5,
        "skewness": 0,
        "kurtosis": 1,
        "min": 1,
        "max": 2,
    }
    assert summary["outputs"] == {"cost": expected}

    assert len(command("export runs/mine").stdout.splitlines()) == 4
    assert command("export runs/mine --top 1").stdout.splitlines()[1].startswith("2,1.0,1.0,")
    (tmp_path / "runs/mine/report.html").unlink()
    assert command("report runs/mine").exit_code == 0
    assert (tmp_path / "runs/mine/report.html").exists()
    assert "its kind is 'sweep'" in command("run mine.toml --out runs/mine").stderr


def test_a_fit_study_is_swept_within_its_constraints_and_can_start_from_that(command):
    search = '[search]\nconstraints = "x > 0.5"\nstart = "runs/mine-sweep"\n'
    assert command("sweep mine.toml --jobs 1 --points 16", search).exit_code == 0
    swept = calibrate.load("runs/mine-sweep")
    assert swept.n_points == 8
    assert swept.notes["about"]["source"]["command"] == "calibrate sweep mine.toml --points=16"
    assert command("run mine.toml --jobs 1 --budget 50", search).exit_code == 0
    assert calibrate.load("runs/mine").notes["study"]["start"] == swept.best()


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ("[sweep]\npoint = 3", "sweep.point is not a known key: did you mean 'points'"),
        ('[sweep]\ntolerance = "tight"', "sweep.tolerance"),
        ('[sweep]\nsensitivity = true\ndesign = "halton"', "takes no design"),
        ('[sweep]\nsensitivity = true\n[search]\nconstraints = "x > 0"', "constraints = []"),
        ('[search]\nseed = "one"', "search.seed"),
    ],
)
def test_a_wrong_table_exits_with_2(command, tables, words, tmp_path):
    refused = command("sweep mine.toml", tables)
    assert refused.exit_code == 2
    assert words in refused.stderr
    assert not (tmp_path / "runs").exists()


def test_queue_lattice_is_the_papers():
    design = plan_study(read_study("queue-lattice"))[0].design
    assert (design.n_simulations, design.settings.size) == (2_125_200, 4048)


def test_queue_halton_has_the_moments_of_the_full_lattice():
    result = run_study(plan_study(read_study("queue-halton"))[0], Execution())
    found = result.outputs["expected_infections"]
    assert result.n_points == 157_500
    # All 2,125,200 points of queue-lattice, as a separate implementation of the model gave them.
    assert [found.mean, found.std] == pytest.approx([6.956, 5.048], rel=0.005)
    assert [found.skewness, found.kurtosis, found.max] == pytest.approx(
        [0.785, 2.670, 24.3], rel=0.02
    )


def test_radius_and_probability_each_explain_about_44_percent_of_the_queue():
    plan, _ = plan_study(read_study("queue-sensitivity"), points=64)
    indices = run_study(plan, Execution()).indices
    expected = indices["expected_infections"]
    for name in ("infection_radius", "infection_probability"):
        assert expected.first_order[name].value == pytest.approx(0.44, abs=0.08)
    assert expected.noise.value == 0
    assert indices["new_infections"].noise.low > 0.1
