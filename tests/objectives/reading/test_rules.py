"""The reader's two rules, over generated layouts: nothing is lost, and sorting hides nothing."""

import csv
import datetime
import io
import random
import re
from dataclasses import dataclass, field

import numpy as np
import pytest

from objectives import read_series

SEEDS = range(300)
DAY = datetime.date(2021, 11, 13)
SUNDAY = datetime.date(2021, 12, 5)


def month_end(n):
    return (np.datetime64("2021-10") + n + 1).astype("datetime64[D]") - 1


def days_on(n):
    return np.datetime64(DAY) + n


# A column's name, how the nth time is written, what it means, and the options that it needs.
CLOCKS = [
    ("t", lambda n: f"{n * 5}", lambda n: n * 5.0, {}),
    ("Time [s]", lambda n: f"{n * 300 + n % 2 / 2}", lambda n: n * 300 + n % 2 / 2, {}),
    ("year", lambda n: f"{2001 + n}", lambda n: 2001.0 + n, {}),
    ("year", lambda n: f"{2001 + n} [YR{2001 + n}]", lambda n: 2001.0 + n, {}),
    ("Day", lambda n: f"Day {n + 1}", lambda n: n + 1.0, {}),
    ("date", lambda n: str(days_on(n)), days_on, {}),
    ("date", lambda n: f"{days_on(n).item():%d.%m.%Y}", days_on, {}),
    ("month", lambda n: f"{month_end(n).item():%YM%m}", month_end, {}),
    ("month", lambda n: f"{month_end(n).item():%b-%y}", month_end, {"date_format": "%b-%y"}),
    (
        "week",
        lambda n: f"{SUNDAY + datetime.timedelta(weeks=n):%G-W%V}",
        lambda n: np.datetime64(SUNDAY) + 7 * n,
        {},
    ),
    ("Time", lambda n: f"{n * 7}:30:00", lambda n: np.timedelta64(n * 420 + 30, "m"), {}),
    ("Time", lambda n: f"{n * 15}min", lambda n: np.timedelta64(n * 15, "m"), {}),
]
PREAMBLES = [
    [["Weekly report"]],
    [["# Readings from 2 sites, as sent"], ["# Use them as you wish"]],
    [["Operator", "Kim"], ["Gain", "64"], []],
    [["Plate"], ["<>", "1", "2", "3"], ["A", "0.5", "0.25", "0.75"], ["B", "0.5", "1", "2"], []],
]


@dataclass
class Layout:
    """Rows of a file, the series in them, and what else of that series they hold."""

    rows: list = field(default_factory=list)
    options: dict = field(default_factory=dict)
    times: list = field(default_factory=list)
    values: list = field(default_factory=list)
    other_lines: list = field(default_factory=list)
    other_columns: list = field(default_factory=list)

    def add_other(self, row):
        self.rows.append(row)
        self.other_lines.append(len(self.rows))

    def read(self, rng, **options):
        text = render(self.rows, rng)
        try:
            return read_series(io.StringIO(text), **self.options | options)
        except ValueError as error:
            error.add_note(f"{self.options}\n{text}")
            raise


def render(rows, rng):
    """As CSV in some dialect, or padded with spaces."""
    width = max(map(len, rows))
    delimiter = rng.choice(",;\t| ")
    if delimiter == " " and all(all(row) for row in rows):
        quoted = [[f'"{c}"' if " " in c and c[0] != "#" else c for c in row] for row in rows]
        return "".join(" ".join(cell.rjust(6) for cell in row) + "\n" for row in quoted)
    if rng.random() < 0.5:  # As a spreadsheet saves it.
        rows = [[*row, *[""] * (width - len(row))] for row in rows]
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter.strip(" ") or ",", quoting=quoting).writerows(rows)
    return text.getvalue()


def start(rng):
    """A preamble, and a series with gaps and flags."""
    name, write, mean, options = rng.choice(CLOCKS)
    layout = Layout(options=dict(options))
    for preamble in rng.sample(PREAMBLES, rng.randint(0, 2)):
        layout.rows += preamble
    count = rng.randint(4, 14)
    layout.times = [mean(n) for n in range(count)]
    layout.values = [rng.randint(1, 4000) / 4 for _ in range(count)]
    cells = [f"{value:g}" + rng.choice(["", "", "", "*", " p"]) for value in layout.values]
    if rng.random() < 0.4:
        gap = rng.randrange(count)
        layout.values[gap], cells[gap] = np.nan, rng.choice(["NA", ":", ""])
    points = list(zip(map(write, range(count)), cells, strict=True))
    return layout, name, points[:: rng.choice([1, 1, -1])]


def long_layout(rng):
    layout, time, points = start(rng)
    names = [time, "y", *rng.sample(["site", "z", "note"], rng.randint(0, 3))]
    rng.shuffle(names)

    def row(when, value, site="N"):
        cells = {time: when, "y": value, "site": site, "z": str(rng.randint(0, 99)), "note": "ok"}
        return [cells[name] for name in names]

    has_header = bool(layout.rows) or rng.random() < 0.7
    key = (lambda name: name) if has_header else names.index
    layout.options |= {"time": key(time), "column": key("y")}
    if "site" in names:
        layout.options["where"] = {key("site"): "N"}
    if has_header:
        layout.rows.append(names)
    for number, (when, value) in enumerate(points):
        layout.rows.append(row(when, value))
        if "site" in names:
            layout.rows.append(row(when, "7", "S"))
        match rng.randrange(25):
            case 0:
                layout.rows.append([])
            case 1:
                layout.add_other(row("unknown", "15"))
            case 2:
                first, *rest = row(when, "16")
                layout.add_other([f"#{first}", *rest])
            case 3 if has_header and number < len(points) - 1:
                layout.rows.append(names)
    if rng.random() < 0.4:
        layout.add_other(row("Total", "9876"))
    if rng.random() < 0.4:
        layout.rows += [[], ["Source: the agency, 2022"]]
    return layout


def wide_layout(rng):
    layout, time, points = start(rng)
    times, cells = map(list, zip(*points, strict=True))
    if rng.random() < 0.3:
        layout.other_columns.append("Total")
        times, cells = [*times, "Total"], [*cells, "9876"]
    code = rng.randint(0, 1)
    if is_named := rng.random() < 0.5:
        layout.options["time"] = time
        if rng.random() < 0.5:
            layout.rows.append(["Cycle", *["no"] * code, *map(str, range(1, len(times) + 1))])
    layout.rows.append([time if is_named else "site", *["code"] * code, *times])
    by_filter = not is_named and rng.random() < 0.5
    layout.options |= {"where": {"site": "N"}} if by_filter else {"column": "N"}
    for site in rng.sample(["N", "S", "E", "W"], 4):
        # Running totals rise, as times do.
        others = map(str, np.cumsum([rng.randint(1, 3) for _ in times]))
        layout.rows.append([site, *["x1"] * code, *(cells if site == "N" else others)])
        if rng.random() < 0.1:
            layout.rows.append([])
    if rng.random() < 0.4:
        layout.rows += [[], ["Source: the agency, 2022"]]
    return layout


def lines_left_out(series):
    spans = re.findall(r"Left out lines? ([-\d, ]+) of", " ".join(series.notes))
    pairs = (span.split("-") for span in ", ".join(spans).split(", ") if span)
    return {line for pair in pairs for line in range(int(pair[0]), int(pair[-1]) + 1)}


@pytest.mark.parametrize("generate", [long_layout, wide_layout])
def test_data_are_in_the_series_or_named_in_a_note(generate):
    for seed in SEEDS:
        rng = random.Random(seed)
        layout = generate(rng)
        series = layout.read(rng)
        assert np.array_equal(series.time, layout.times), seed
        assert np.array_equal(series.values, layout.values, equal_nan=True), seed
        assert set(layout.other_lines) <= lines_left_out(series), seed
        assert all(repr(name) in " ".join(series.notes) for name in layout.other_columns), seed


# Options that no generated layout agrees with.
MISFITS = {
    "time": "hour of visit",
    "column": "deaths",
    "where": {"county": "Kent"},
    "by": "county",
    "sd": "error",
    "trials": "tested",
    "sheet": "2020",
    "header_line": 400,
    "delimiter": "~",
    "date_format": "%Y/%j",
    "weeks": "mmwr",
}


@pytest.mark.parametrize("generate", [long_layout, wide_layout])
def test_an_option_is_never_ignored(generate):
    for seed in SEEDS:
        rng = random.Random(seed)
        layout = generate(rng)
        option, value = rng.choice(list(MISFITS.items()))
        try:
            series = layout.read(rng, **{option: value})
        except ValueError as error:
            given = next(iter(value)) if option == "where" else value
            assert option in str(error) or repr(given) in str(error), (seed, option)
            continue
        notes = " ".join(series.notes)
        said = (f"{option} = {value!r} has no effect", f"as {value!r}.", "read as MMWR")
        assert any(words in notes for words in said), (seed, option)


def restarting(rng):
    """A name, times that start again, and the options that they need."""
    before, after = rng.randint(2, 6), rng.randint(2, 5)
    steps = range(-before, after)
    match rng.randrange(7):
        case 0:
            return rng.choice(["month", "Monat", "t"]), [n % 12 + 1 for n in steps], {}
        case 1:
            return rng.choice(["week", "KW", "period"]), [n % 52 + 1 for n in steps], {}
        case 2:
            days = [datetime.date(2021, 1, 1) + datetime.timedelta(n) for n in steps]
            return "date", [f"{day:%d/%m}" for day in days], {"date_format": "%d/%m"}
        case 3:
            return "time", [f"{n % 24}:00:00" for n in steps], {}
        case 4:
            return "week", [f"2018-W{n % 52 + 1:02}" for n in steps], {}
        case 5:
            return "week", [f"Week {n % 52 + 1}" for n in steps], {}
    return "t", [*range(0, 60 * before, 60), *range(1, 60 * after, 60)], {}


def series_of(rng, name, times, options, second_header=None):
    """Reads the values 0, 1, 2... at these times, laid out long or wide."""
    rows = [[name, "y"], *([str(time), str(value)] for value, time in enumerate(times))]
    if second_header is not None:
        rows.insert(second_header + 1, rows[0])
    elif rng.random() < 0.5:
        rows = [list(row) for row in zip(*rows, strict=True)]
    return Layout(rows, {"time": name, "column": "y", **options}).read(rng)


def test_times_that_start_again_are_refused():
    for seed in SEEDS:
        rng = random.Random(seed)
        name, times, options = restarting(rng)
        repeats = rng.choice([{}, {"repeats": "sum"}, {"repeats": "first"}])
        with pytest.raises(ValueError, match="start again"):
            series_of(rng, name, times[:: rng.choice([1, -1])], options | repeats)


def test_stacked_tables_are_never_interleaved():
    for seed in SEEDS:
        rng = random.Random(seed)
        name, write, _, options = rng.choice(CLOCKS)
        first, second = range(0, rng.randint(6, 12), 2), range(rng.randint(0, 3), 9, 3)
        times = [write(n) for n in (*first, *second)]
        repeats = rng.choice([{}, {"repeats": "mean"}])
        with pytest.raises(ValueError, match=rf"line {len(first) + 2}: another table starts"):
            series_of(rng, name, times, options | repeats, second_header=len(first))


def test_any_other_change_of_order_is_right_and_told():
    for seed in SEEDS:
        rng = random.Random(seed)
        name, write, mean, options = rng.choice(CLOCKS)
        steps = rng.sample(range(9), 9) if rng.random() < 0.7 else range(8, -1, -1)
        is_dated = isinstance(mean(0), np.datetime64) or name == "year"
        try:
            series = series_of(rng, name, list(map(write, steps)), options)
        except ValueError as error:
            assert "start again" in str(error) and not is_dated, seed
            continue
        assert np.array_equal(series.time, list(map(mean, range(9)))), seed
        assert series.values.tolist() == np.argsort(steps).tolist(), seed
        is_told = re.search("turn back|run backwards", " ".join(series.notes))
        assert is_told or (is_dated and isinstance(steps, range)), seed
