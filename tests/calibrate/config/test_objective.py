import inspect
import tomllib
from datetime import date

import pytest

from calibrate.config.file import shipped
from calibrate.config.objective import ColumnTable, SeriesTable, build_objective
from calibrate.core.errors import InputError
from objectives import (
    Balance,
    Limit,
    Match,
    Maximize,
    Minimize,
    Series,
    Target,
    WeightedSum,
    read_series,
)

SERIES = 'kind = "series"\nfile = "cases.csv"\ntime = "date"\n'


@pytest.fixture
def build(tmp_path):
    (tmp_path / "cases.csv").write_text("date,dep,n\n2020-01-02,01,3\n2020-01-03,01,8\n")
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "beds.csv").write_text("day;beds\n02/01/2020;1.234\n")
    return lambda text: build_objective(tomllib.loads(text), tmp_path)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('kind = "balance"\noutputs = ["a", "b"]', Balance("a", "b")),
        ('kind = "minimize"\noutput = "a"', Minimize("a")),
        ('kind = "maximize"\noutput = "a"', Maximize("a")),
        ('kind = "limit"\noutput = "a"\nat_most = 3\npenalty = 9', Limit("a", 3, penalty=9)),
        (
            'kind = "target"\noutput = "a"\nvalue = 2\naverage = "outputs"',
            Target("a", 2, average="outputs"),
        ),
        (
            'kind = "sum"\n[[terms]]\nkind = "minimize"\noutput = "a"\n'
            '[[terms]]\nkind = "limit"\noutput = "b"\nat_most = 1\nweight = 5',
            WeightedSum([(1, Minimize("a")), (5, Limit("b", 1))]),
        ),
    ],
)
def test_each_kind_is_its_python_form(build, text, expected):
    assert build(text).describe() == expected.describe()


def test_series_from_two_files(build):
    objective = build(
        SERIES
        + r"""
        origin = 2020-01-01
        window = ["", 2020-01-02]
        measure = { cases = "counts" }
        reporting = { cases = "rho" }
        [match]
        cases = { column = "n", where = { dep = 1 } }
        [match.beds]
        file = 'more\beds.csv'
        time = "day"
        decimal = ","
        date_format = "day-first"
        """
    )
    expected = Match(
        {"cases": Series([1], [3]), "beds": Series([1], [1234])},
        measure={"cases": "counts"},
        period={"cases": 1},
        reporting={"cases": "rho"},
    )
    assert objective.describe() == expected.describe()


@pytest.mark.parametrize(
    ("separator", "date_style", "encoding", "newline"),
    [
        (";", "%d.%m.%Y", "cp1252", "\r\n"),
        ("\t", "%m/%d/%y", "utf-16", "\r\n"),
        (",", "%d-%b-%y", "utf-8-sig", "\r"),
        ("   ", "%Y%m%d", "ascii", "\n"),
    ],
)
def test_a_shipped_data_file_saved_again(tmp_path, separator, date_style, encoding, newline):
    study = shipped()["boarding-school-ode"]
    table = tomllib.loads(study.read_text("utf-8"))["objective"]
    rows = [line.split(",") for line in (study.parent / table["file"]).read_text().split()]
    lines = [f"Date{separator}In bed"]
    for day, boys in reversed(rows[1:]):
        lines.append(f"{date.fromisoformat(day):{date_style}}{separator}{boys}")
    (tmp_path / table["file"]).write_bytes(newline.join(lines).encode(encoding))
    original = build_objective(table, study.parent)
    assert build_objective(table, tmp_path).describe() == original.describe()


def test_every_python_option_has_a_key():
    reading = set(inspect.signature(read_series).parameters) - {"source"} | {"file"}
    matching = set(inspect.signature(Match).parameters) - {"series"} | {"match", "file"}
    assert set(ColumnTable.model_fields) == reading
    assert set(SeriesTable.model_fields) == (reading | matching) - {"column"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('output = "a"', "objective.kind is missing"),
        ('kind = "minimise"', "did you mean 'minimize'"),
        ('kind = "target"\noutput = "a"', "objective.value is missing"),
        ('kind = "target"\noutput = "a"\nvalue = "3"', "objective.value: .* give a number"),
        ('kind = "balance"\noutputs = ["a"]', "objective.outputs: .* name two"),
        ('kind = "sum"\nterms = []', "objective.terms is empty"),
        ('kind = "sum"\n[[terms]]\nkind = "minimize"', r"objective.terms\[1\].output is missing"),
        ('kind = "series"\nmatch = { a = "n" }', "objective.file is missing"),
        (SERIES + "match = {}", "objective.match is empty"),
        (SERIES + 'match = { a = "m" }', "cases.csv: there is no column 'm'.*'date', 'dep', 'n'"),
        (SERIES + 'match = { a = { colum = "n" } }', "objective.match.a.colum .* 'column'"),
        (SERIES + 'match = { a = "n" }\nloss = "see"', "objective: loss = 'see'.* 'sse'"),
        (SERIES + 'match = { a = "n" }\norigin = "1/1/2020"', "origin = 1/1/2020 .* such as"),
    ],
)
def test_mistakes_get_one_line(build, text, message):
    with pytest.raises(InputError, match=message) as error:
        build(text)
    assert "\n" not in str(error.value)


def test_how_data_are_observed(build, tmp_path):
    (tmp_path / "long.csv").write_text(
        "date,n\n" + "".join(f"2020-01-0{d},{d}\n" for d in "123456")
    )
    built = build(
        'kind = "series"\nfile = "long.csv"\nmatch = { a = "n", b = "n" }\nloss = "normal"\n'
        'shift = "start"\ndelay = { b = 2 }\ndelay_cv = 0.3\nwarmup = 1\nholdout = 2020-01-05\n'
        "autocorrelation = { a = true, b = 0.5 }"
    )
    series = read_series(tmp_path / "long.csv")
    options = {"shift": "start", "delay": {"b": 2}, "delay_cv": 0.3, "warmup": 1}
    options |= {"holdout": "2020-01-05", "autocorrelation": {"a": True, "b": 0.5}}
    assert built.describe() == Match({"a": series, "b": series}, "normal", **options).describe()


def test_a_long_table_gives_a_series_for_each_region(build, tmp_path):
    (tmp_path / "tests.csv").write_text("day,area,n,of\n1,a,1,10\n1,b,2,20\n2,a,3,30\n2,b,4,40\n")
    built = build(
        'kind = "series"\nfile = "tests.csv"\ntime = "day"\nby = "area"\nloss = "binomial"\n'
        'match = { share = { column = "n", trials = "of" } }'
    )
    found = {s.output: (s.values.tolist(), s.trials.tolist()) for s in built.observed()}
    assert found == {"a.share": ([1, 3], [10, 30]), "b.share": ([2, 4], [20, 40])}
