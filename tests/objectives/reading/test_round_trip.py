"""Generated tables are read back exactly, or refused with the option that then settles them."""

import csv
import datetime
import io

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from objectives import read_series

DATE_STYLES = {
    "%Y-%m-%d": "year-first",
    "%Y%m%d": "year-first",
    "%d.%m.%Y": "day-first",
    "%d/%m/%y": "day-first",
    "%m/%d/%Y": "month-first",
    "%m/%d/%y": "month-first",
    "%d %b %Y": "day-first",
    "%B %d, %Y": "month-first",
}
NUMBER_STYLES = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'")]
points = st.dictionaries(
    st.dates(datetime.date(1970, 1, 1), datetime.date(2060, 1, 1)),
    st.none() | st.integers(0, 10**7),
    min_size=2,
    max_size=8,
)
dialects = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t|"),
        "lineterminator": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    }
)


@settings(max_examples=400)
@given(
    points=points,
    decimals=st.integers(0, 4),
    date_style=st.sampled_from(list(DATE_STYLES)),
    number_style=st.sampled_from(NUMBER_STYLES),
    missing=st.sampled_from(["", "NA", ".", "-"]),
    dialect=dialects,
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    wide=st.booleans(),
    framed=st.booleans(),
)
def test_round_trip(
    points, decimals, date_style, number_style, missing, dialect, encoding, wide, framed
):
    decimal, thousands = number_style
    marks = str.maketrans({".": decimal, ",": thousands})
    days = [day.strftime(date_style) for day in points]
    cells = [
        missing if value is None else f"{value / 10**decimals:,.{decimals}f}".translate(marks)
        for value in points.values()
    ]
    if wide:
        names = {}
        rows = [["Région", *days], ["NA", *cells], ["Süd", *["7"] * len(days)]]
    else:
        names = {"time": "date", "column": "new_cases"}
        rows = [["Date", "Région", "New cases"], [days[0], "Süd", "7"]]
        rows += [[day, "NA", cell] for day, cell in zip(days, cells, strict=True)]
    if framed:
        rows = [["Weekly report; draft"], [], *rows, [], ["Source: the agency, 2021"]]
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)

    cures = {"decimal": decimal, "date_format": DATE_STYLES[date_style]}
    options = {}
    while True:
        file = io.BytesIO(text.getvalue().encode(encoding))
        try:
            series = read_series(file, where={"région": "NA"}, **names, **options)
            break
        except ValueError as error:
            asked = [name for name in cures if f"set {name} =" in str(error)]
            assert asked, error
            options[asked[0]] = cures.pop(asked[0])

    # The one reading that is announced, not asked about: 1.234 between commas has a decimal point.
    is_announced = any("decimal = ',' reads it the other way" in note for note in series.notes)
    if is_announced and (dialect["delimiter"], thousands, decimals) == (",", ".", 0):
        file.seek(0)
        series = read_series(file, where={"région": "NA"}, **names, **options, decimal=",")

    expected = [np.nan if points[day] is None else points[day] for day in sorted(points)]
    assert series.time.tolist() == sorted(points)
    np.testing.assert_allclose(series.values * 10**decimals, expected, rtol=1e-12)


@given(st.lists(st.floats(-50, 1e300), min_size=1, max_size=6), st.sampled_from(" \t,"))
def test_floats_survive_to_the_last_bit(values, delimiter):
    text = io.StringIO()
    table = np.column_stack([np.arange(len(values)) / 3, values])
    np.savetxt(text, table, delimiter=delimiter, header=f"t{delimiter}y")
    series = read_series(io.StringIO(text.getvalue()), "t", "y")
    assert np.column_stack([series.time, series.values]).tolist() == table.tolist()


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*'ty,;" \n\n0129./-:WT%', "2020", "Mar", "t,y\n"]), max_size=30))
def test_any_text_is_read_or_refused_in_one_line(pieces):
    for names in ((), ("t", "y"), (None, "y"), (0, 1), (False, "y"), (("t", "y"), 0)):
        try:
            series = read_series(io.StringIO("".join(pieces)), *names)
        except ValueError as error:
            assert str(error).startswith("the file") and "\n" not in str(error)
        else:
            assert (series.time[1:] > series.time[:-1]).all()
