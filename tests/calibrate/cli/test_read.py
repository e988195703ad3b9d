"""`calibrate read`, and the reading options of a study file."""

import inspect
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from calibrate.cli.read import read
from calibrate.config.objective import build_objective
from calibrate.core.errors import InputError
from objectives import Match, read_series

LONG = "Ward report\nyear;week;ward;cases;sd\n" + "".join(
    f"2021;{week};{ward};{week * size},5;1\n"
    for week in range(1, 13)
    for ward, size in (("01", 1), ("[b]", 10))
)
WEEKLY = ["--time", "year", "--time", "week", "--column", "cases"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    app.command()(read)

    def run(text, *options):
        (tmp_path / "data.csv").write_text(text)
        return CliRunner().invoke(app, ["data.csv", *options])

    return run


def test_it_shows_the_columns_both_ends_and_the_notes(run):
    lines = [
        " ".join(line.split())
        for line in run(LONG, *WEEKLY, "--where", "ward=1", "--sd", "sd").output.splitlines()
    ]
    assert lines[:2] == [
        "data.csv: a long table, split by semicolons, with its header on line 2.",
        "Columns: 'year', 'week', 'ward', 'cases', 'sd'",
    ]
    assert "cases: 12 rows from 2021-01-10 to 2021-03-28, none missing" in lines
    assert {"2021-01-10 1.5 1", "... ... ...", "2021-03-28 12.5 1"} <= set(lines)
    assert "- Left out 12 rows of data.csv by the filter." in lines


def test_groups_are_listed_and_drawn(run, tmp_path):
    result = run(LONG, *WEEKLY, "--by", "ward", "--plot", "plots/wards.svg")
    assert "[b]" in result.output and "120.5" in result.output
    assert "cases, [b]" in (tmp_path / "plots" / "wards.svg").read_text()


def test_the_layout_is_shown_even_if_the_options_fall_short(run):
    result = run(LONG)
    assert "Columns: 'year'" in result.output and "10,5" in result.output
    assert isinstance(result.exception, InputError) and "set time" in str(result.exception)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a\t1\t3\na\t2\t8\n", ["--time", "1", "--column", "2", "--delimiter", r"\t"], "2 rows"),
        ("t,2019,12\n1,3,4\n", ["--time", "t", "--column", "2019"], "2019: 1 rows"),
        ("t,2019,12\n1,3,4\n", ["--time", "t", "--column", '"12"'], "12: 1 rows"),
        ("[step],y\n1,3\n", ["--time", "[step]"], "y: 1 rows"),
        (
            "2020,13,3\n",
            ["--time", "[0, 1]", "--column", "2", "--date-format", "year-week"],
            "03-29",
        ),
        ("x,y\n5,3\n", ["--time", "false", "--column", "y"], "position"),
        ("t,y\n1,-99\n2,<5\n3,1\n", ["--missing", "[-99, '<5']"], "2 missing"),
        ("t,y\n1,-99\n2,<5\n3,1\n", ["--missing", "-99", "--missing", "<5"], "2 missing"),
        ("t,y\n1,-99\n2,1\n", ["--missing", "[]"], "none missing"),
        (
            "r,2019,2020\nN,1,2\nS,3,4\n",
            ["--where", "r=N", "--where", "r=S", "--repeats", "sum"],
            "wide",
        ),
        ("t,y\n0:00:00,1\n36:00:00,\n", ["--plot", "elapsed.png"], "Wrote elapsed.png"),
    ],
)
def test_options(run, text, options, expected):
    result = run(text, *options)
    assert result.exit_code == 0 and expected in result.output


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--where", "ward"], "write column=value"), (["--plot", "a.doc"], "end its name in .png")],
)
def test_mistakes(run, options, message):
    assert message in str(run(LONG, *options).exception)


def test_it_has_every_option_of_read_series():
    ours, theirs = (set(inspect.signature(each).parameters) for each in (read, read_series))
    assert ours - {"file", "plot"} == theirs - {"source"}


def test_its_work_is_imported_late():
    check = "import sys, calibrate.cli.read; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_the_options_work_from_a_study_file(tmp_path):
    (tmp_path / "data.csv").write_text(LONG + LONG.replace(",5", ",25"))
    options = {"time": ["year", "week"], "by": "ward", "sd": "sd", "header_line": 28}
    table = {"kind": "series", "file": "data.csv", "match": {"ill": "cases"}, "loss": "normal"}
    wards = read_series(tmp_path / "data.csv", column="cases", **options)
    assert wards["01"].values[0] == 1.25
    expected = Match({f"{ward}.ill": own for ward, own in wards.items()}, loss="normal")
    assert build_objective(table | options, tmp_path).describe() == expected.describe()
