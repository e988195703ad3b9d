"""Finding the separator and the header of a long table, and the rows that are no data."""

import numpy as np
import pytest

BY_POSITION = {"time": 0, "column": 1}
LAYOUTS = {
    "comments among the rows": ("# a b\n# t y\n1 3\n# 1.5 99\n2 8 # checked 2x\n", {}),
    "a quote in a comment": ('# 5, "open\nt,y\n1,3\n2,8\n', {}),
    "a comment with the same words": ("t y\n# y t\n1 3\n2 8\n", {}),
    "MATLAB's comment": ("% t y\n1 3\n2 8\n", {}),
    "labels that start with #": ("id,t,y\n#1,1,3\n#2,2,8\n", {}),
    "a spreadsheet's error first": ("z,t,y\n#N/A,1,3\n5,2,8\n", {}),
    "prose above positions": ("# Made up\n# by us\n#\n#  value\n1 3\n2 8\n", BY_POSITION),
    "no header, labels first": ("A7,1,3\nA7,2,8\n", {"time": 1, "column": 2}),
    "no header, a filter": ("A7,1,3\nA7,2,8\n", {"time": None, "column": None, "where": {0: "A7"}}),
    "settings above positions": ("Operator,Kim\nGain,64\n\nt,y\n1,3\n2,8\n", BY_POSITION),
    "padded cells": ("1 , 3 , a b\n2 , 8 , c d\n", BY_POSITION),
    "padded with tabs": ("t\t\ty\n1\t3\n2\t8\n", {}),
    "spaces after commas": ("1, 3, 5\n2, 8, 6\n", BY_POSITION),
    "decimal commas between spaces": ("1,0 3,0\n2,0 8,0\n", BY_POSITION),
    "a gap in aligned columns": ("t     z     y\n1   0.5     3\n2           8\n", {}),
    "R's row names": ('# counts\n"y" "t"\n"a" 3 1\n"b" 8 2\n', {}),
    "R's row names without quotes": ("t\ty\nr1\t1\t3\nr2\t2\t8\n", {}),
    "a word after each row": ("t y\n1 3 A\n2 8 P\n", {}),
    "a word after one row": ("t  y\n1  3\n2  8   Provisional\n", {}),
    "whole rows in quotes": ('"t,""y"""\n"1,""3"""\n"2,""8"""\n', {}),
    "some whole rows in quotes": ('t,r,y\n1,a,3\n"2,""b, c"",8"\n', {}),
    "a footnote on a name": ("t,y [note 2]\n1,3\n2,8\n", {}),
    "a legend with the names": ("t,y\n1,3\n2,8\n\nt,the day\ny,the count\n", {}),
    "other columns below": ("t,y\n1,3\n2,8\n\nt,z\n1,5\n2,6\n", {}),
    "far down": ("t,z\n" + "".join(f"{n},0\n" for n in range(600)) + "t,y\n1,3\n2,8\n", {}),
    "an instrument's unused rows": ("t,y\n1,3\n2,8\n0,\n0,\n", {}),
    "numbers as names": ("0,1\n1,3\n2,8\n", BY_POSITION | {"header_line": 1}),
}


@pytest.mark.parametrize(("text", "options"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(read, text, options):
    series = read(text, **options)
    assert (series.time.tolist(), series.values.tolist()) == ([1, 2], [3, 8])


def test_prose_does_not_name_a_series(read):
    assert read("# Made up\n# in belief\n1 3\n2 8\n", **BY_POSITION).name == "column 1"
    assert read("# t y\n1 3\n2 8\n", **BY_POSITION).name == "y"


def test_doses_in_no_order_are_sorted_with_a_note(read):
    series = read("t,y\n2.2,3\n5.9,4\n0.2,1\n1,2\n6,5\n")
    assert series.values.tolist() == [1, 2, 3, 4, 5] and "turn back on line 4" in series.notes[0]


def test_numbered_rows_need_evidence_to_be_row_names(read):
    assert read("t y\n1 0 3\n2 7 8\n3 14 9\n").time.tolist() == [0, 7, 14]
    for text in ("t y\n1 3 0.1\n2 8 0.2\n3 26 0.2\n", "t,y\n1,1,234\n2,2,345\n3,3,456\n"):
        with pytest.raises(ValueError, match="line 2: there are 3 cells under 2 names"):
            read(text)


def test_a_header_of_another_table_is_seen_through_the_filter(read):
    with pytest.raises(ValueError, match="line 3: another table"):
        read("t,r,y,z\n1,N,3,0\nt,r,z,y\n2,N,0,8\n", where={"r": "N"})


def test_stacked_replicates_are_merged_on_request(read):
    series = read("t,y\n1,2\n2,7\nt,y\n1,4\n2,9\n", repeats="mean")
    assert series.values.tolist() == [3, 8]
    assert "Another table starts on line 4 of data.csv; its rows are repeats." in series.notes


@pytest.mark.parametrize(
    ("text", "expected", "left_out"),
    [
        ("#x y\n\n1 3\n2 8\n", [3, 8], "line 2"),
        ("x,y\n1,3\n,\n2,8\n", [3, 8], "line 3"),
        ("x,y\nm,kg\n1,3\n2,8\n", [3, 8], "line 2"),
        ("x,y\n1,3\n2,8\nTotal,11\n", [3, 8], "line 4"),
        ("x,y\nTotal (all),11\na,3\nb,8\n", [3, 8], "line 2"),
        ("x,y\na,3\nb,8\nMean,5.5\n", [3, 8], "line 4"),
        ("x,y\n1,3\n2,8\n3,1\n,12\n", [3, 8, 1], "line 5"),
        ("x,y\nall,3\nsome,8\nnone,11\n", [3, 8, 11], None),
        ("x y z\n1 3 0\n2 8 0\nNote: 2 were late\n", [3, 8], "line 4"),
        ("x,y\n1,3\n2,NA\n", [3, np.nan], None),
        ('y\n3\n""\n8\n', [3, np.nan, 8], None),
        ("y\n1,5\n2,5\n", [1.5, 2.5], None),
    ],
)
def test_rows_without_times(read, text, expected, left_out):
    series = read(text, time=False)
    np.testing.assert_array_equal(series.values, expected)
    notes = [note for note in series.notes if note.startswith("Left out")]
    assert [note.split(" of ")[0] for note in notes] == [f"Left out {left_out}"] * bool(left_out)


@pytest.mark.parametrize(
    "options",
    [{"sheet": 1}, {"weeks": "iso"}, {"date_format": "day-first"}, {"encoding": "cp1252"}],
)
def test_an_option_that_cannot_apply_is_pointed_out(read, options):
    ((option, value),) = options.items()
    notes = read("t,y\n2020-01-02,3\n".encode("utf-8-sig"), **options).notes
    assert len(notes) == 1 and notes[0].startswith(f"{option} = {value!r} has no effect")


def test_a_filter_value_that_no_row_has_is_pointed_out(read):
    series = read("t,r,y\n1,N,3\n", where={"r": ["N", "Wset"]})
    assert series.notes == ("In data.csv, no row has r = 'Wset'.",)


@pytest.mark.parametrize("line", [-1, True, "3", 9])
def test_a_header_line_that_is_none(read, line):
    with pytest.raises(ValueError, match="header_line"):
        read("t,y\n1,3\n", header_line=line)
