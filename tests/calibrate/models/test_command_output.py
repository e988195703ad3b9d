import math

import numpy as np
import pytest

from calibrate.models.command_output import parse_result, read_result


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" -1.5e3\r\n", -1500.0),
        ("0.25D+01", 2.5),
        ("NaN", math.nan),
        ("reading input\nstep 1, done\n0.5\n", 0.5),
        ('{\n"a": 1,\n"b": [1, null]\n}', {"a": 1.0, "b": [1.0, math.nan]}),
        ('starting\n{"a": null, "label": "x"}', {"a": math.nan, "label": "x"}),
        ("time, cases\r\n0,1\r\n\r\n1,NA\r\n", {"time": [0.0, 1.0], "cases": [1.0, math.nan]}),
        ("peak,total\n3,4", {"peak": 3.0, "total": 4.0}),
        ("time\tn\n0\t1.5\n1\t\n", {"time": [0.0, 1.0], "n": [1.5, math.nan]}),
        ("\tn\na\t1\nb\t2", {"n": [1.0, 2.0]}),
        ("rate, daily\tn\n0,25\t1,204", {"rate, daily": 0.25, "n": 1.204}),
        ("a;b\r\n1,250;2\r\n3;4\r\n;\r\n", {"a": [1.25, 3.0], "b": [2.0, 4.0]}),
        ("a;x,b\n1,2", {"a;x": 1.0, "b": 2.0}),
        ("a,b\n1,2\n  \n3,4\n,\n , \n", {"a": [1.0, 3.0], "b": [2.0, 4.0]}),
        ("a,b\n1,2\n,\n3,4", {"a": [1.0, math.nan, 3.0], "b": [2.0, math.nan, 4.0]}),
        ("time,b\n1,2\n,\n3,4", {"time": [1.0, 3.0], "b": [2.0, 4.0]}),
        ("time,n\n2020-01-31,5", {"time": ["2020-01-31"], "n": 5.0}),
        ("cost\n3", {"cost": 3.0}),
        ("cases\n1\n\n3", {"cases": [1.0, math.nan, 3.0]}),
        ('"","day","n"\n"1",2020-01-01,5\n"2",2020-01-02,6', {"n": [5.0, 6.0]}),
    ],
)
def test_numbers_json_and_tables_are_read(text, expected):
    result = parse_result(text)
    assert type(result) is type(expected)
    np.testing.assert_equal(result, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "nothing"),
        ("1\n2\n3", "one number"),
        ("1,5", "one number"),
        ("1,2\n3,4", "header"),
        ("[1, 2]", "JSON object"),
        ('{"a": 1}\n{"a": 2}', "one JSON object"),
        ('{"a": 1', "one JSON object"),
        ("a,b\n1,2\n3", "CSV"),
        ("some\nwords", "'some\\\\nwords'"),
        ("a,b\n1,2\n3,***", "column 'b' holds"),
        ("a\tb\n1\t2\n3", "CSV"),
        ("a\tb\n1,204\t2", "two ways"),
        ("a;b\n1,5;2.5", "two ways"),
        ("a,a\n1,2", "two columns"),
    ],
)
def test_anything_doubtful_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_result(text)


def test_a_byte_order_mark_is_ignored_and_a_huge_result_refused(tmp_path, monkeypatch):
    path = tmp_path / "output"
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_text("a,b\n1,2", encoding=encoding)
        assert read_result(path) == {"a": 1.0, "b": 2.0}
    monkeypatch.setattr("calibrate.models.command_output.LARGEST_RESULT", 5)
    with pytest.raises(ValueError, match="summary"):
        read_result(path)


def test_nan_as_microsoft_c_prints_it():
    np.testing.assert_equal(parse_result("time,y\n0,1\n1,-nan(ind)")["y"], [1, np.nan])
