import numpy as np
import pytest


def column(*cells, separator=";"):
    rows = (f'{time}{separator}"{cell}"\n' for time, cell in enumerate(cells))
    return f"t{separator}y\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "1.234"], [1.5, 1234]),
        (["1.5", "1,234"], [1.5, 1234]),
        (["0.125", "1.234"], [0.125, 1.234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1.234,5", "7"], [1234.5, 7]),
        (["1 234", "1\u00a0234,5", "1\u202f000"], [1234, 1234.5, 1000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["−3", "+4", ".5", "1.234E+03", "1D2"], [-3, 4, 0.5, 1234, 100]),
        (["１２", "'7"], [12, 7]),
        (["5%", "0", "12,5 %"], [5, 0, 12.5]),
    ],
)
def test_spellings(read, cells, expected):
    assert read(column(*cells)).values.tolist() == expected


def test_another_column_settles_the_decimal_mark(read):
    series = read("t;y;r\n1;304;1,05\n2;9.220;0,9\n")
    assert series.values.tolist() == [304, 9220]
    assert "'9.220' was read as 9220" in series.notes[0]


def test_rows_outside_the_filter_settle_it_too(read):
    assert read("t;r;y\n1;N;1.234\n1;S;0.5\n", where={"r": "N"}).values.tolist() == [1.234]


def test_commas_between_cells_are_a_clue_if_the_column_agrees(read):
    assert read(column("1.234", "2.500", separator=",")).values.tolist() == [1.234, 2.5]
    assert read(column("987", "1,234", separator=",")).values.tolist() == [987, 1234]


@pytest.mark.parametrize(
    "text",
    [
        column("", "1.234"),
        column("", "1,234", separator=","),
        column("1234", "1.234"),
        column("0", "1.234", "2.468", separator=","),
        "t;y;a;b\n1;;1,5;2.5\n2;1.234;0;0\n",
        "t;y;rank\n1;;1.\n2;1.234;2.\n",
    ],
)
def test_a_lone_separator_before_three_digits_is_never_guessed(read, text):
    with pytest.raises(ValueError, match=r"line 3: '1.234' may have .* set decimal"):
        read(text)


def test_the_option_settles_it(read):
    assert read(column("1.234"), decimal=".").values.tolist() == [1.234]
    assert read(column("1.234"), decimal=",").values.tolist() == [1234]


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "NaN", ".", "..", "-", "—", "X", ":", "#N/A"])
def test_missing_marks(read, mark):
    series = read(column("1", mark, "3"))
    np.testing.assert_array_equal(series.values, [1, np.nan, 3])
    assert "3 rows from 0 to 2, 1 missing" in str(series)


def test_own_missing_marks(read):
    series = read(column("<5", "-999.0", "3"), missing=["<5", -999])
    np.testing.assert_array_equal(series.values, [np.nan, np.nan, 3])
    assert read(column("-999", "3"), missing=[]).values.tolist() == [-999, 3]
    assert read(column("-99", "-80")).values.tolist() == [-99, -80]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("<5", "'<5' is not a number"),
        ("12²", "is not a number"),
        ("1_000", "is not a number"),
        ("inf", "is not a number"),
        ("1e999", "is not a number"),
        ("1 23", "is not a number"),
        ("2,5", "does not fit the decimal mark '.'"),
        ("5%", "only some values are percentages"),
        ("-999", "set missing = -999"),
    ],
)
def test_refusals_name_the_line(read, cell, message):
    with pytest.raises(ValueError, match=f"line 3: .*{message}"):
        read(column("1.5", cell, "3"))


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("group", ".,")
def test_whole_numbers_that_are_grouped_from_1000_up(read, separator, group):
    for cells in (["987", f"1{group}234", "NA"], ["0", f"12{group}500"], ["5", f"1{group}200 p"]):
        series = read(column(*cells, separator=separator))
        assert series.values[1] == int(cells[1].replace(group, "").rstrip(" p"))


@pytest.mark.parametrize(
    "cell",
    ["8 p", "8 bep", "8*", "*8", "8†", "8#", "8e", "8 (r)", "8 [note 4]", "8 Provisional", "$8"],
)
def test_a_flag_is_noted_and_its_value_kept(read, cell):
    series = read(column("3", cell))
    assert series.values.tolist() == [3, 8]
    assert repr(cell.replace("8", "").strip()) in series.notes[0] and "line 3" in series.notes[0]


@pytest.mark.parametrize("mark", [": c", "[x]", "(D)", "****"])
def test_flagged_marks_for_missing(read, mark):
    np.testing.assert_array_equal(read(column("3", mark)).values, [3, np.nan])


def test_one_code_does_not_hide_another(read):
    with pytest.raises(ValueError, match=r"set missing = \[-9999, -999, -99\]"):
        read(column("3", "-99", "-999", "-9999"))
    with pytest.raises(ValueError, match="line 4: -9999 looks like a code"):
        read(column("3", "-999", "-9999"), missing=-999)


def test_a_high_code_is_kept_but_pointed_out(read):
    assert "Kept 9999 on line 3" in read(column("3", "9999")).notes[0]
    assert not read(column("3000", "9999")).notes
