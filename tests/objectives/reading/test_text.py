import gzip

import pytest

from objectives.reading.sources import delimited, opening

PLAIN = "t,y\n1,3\n2,8\n3,26\n"
LAYOUTS = {
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "markdown": "| t | y |\n|---|---|\n| 1 | 3 |\n| 2 | 8 |\n| 3 | 26 |\n",
    "aligned": "  t    y\n  1    3\n  2    8\n  3   26\n",
    "aligned names with spaces": "t  place name  y\n1  New York  3\n2  Rome  8\n3  Oslo  26\n",
    "numpy header": "# t y\n1 3\n2 8\n3 26\n",
    "numpy csv header": "# t,y\n1,3\n2,8\n3,26\n",
    "labelled header": "Data: y t\n3 1\n8 2\n26 3\n",
    "R row numbers": '"t" "y"\n"1" 1 3\n"2" 2 8\n"3" 3 26\n',
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "doubled CR": PLAIN.replace("\n", "\r\r\n"),
    "end-of-file mark": PLAIN + "\x1a",
    "sep line": "sep=~\n" + PLAIN.replace(",", "~"),
    "padding and case": ' T , "Y" \n1 , 3\n2, "8"\n3,26',
    "trailing separators": "t,y\n1,3,\n2,8,\n3,26,\n",
    "title with the same words": "y against t\nt y\n1 3\n2 8\n3 26\n",
    "title, units and notes": "Flu, 1978\n\nt,y\nday,boys\n1,3\n\n2,8\n3,26\n\nSource: BMJ, p. 1\n",
    "cell on two lines": 't,note,y\n1,"a,\nb",3\n2,,8\n3,,26\n',
    "repeated header": "t,y\n1,3\nt,y\n2,8\n3,26\n",
    "commented row": "t,y\n1,3\n#1.5,99\n2,8\n3,26\n",
    "newest first": "t,y\n3,26\n2,8\n1,3\n",
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(read, text):
    series = read(text)
    assert (series.time.tolist(), series.values.tolist()) == ([1, 2, 3], [3, 8, 26])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[("Fälle", code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")],
        *[("Fälle", code) for code in ("utf-16-le", "cp1252", "mac_roman", "cp850")],
        ("počet případů", "cp1250"),
        ("случаи", "cp1251"),
        ("случаи", "koi8_r"),
        ("陽性", "cp932"),
        ("确诊", "gbk"),
        ("확진자", "cp949"),
    ],
)
def test_encodings(read, name, encoding):
    series = read(f"t,{name}\n1,3\n2,8\n".encode(encoding), column=name)
    assert (series.name, series.values.tolist()) == (name, [3, 8])
    assert bool(series.notes) != encoding.startswith("utf")


def test_code_page_is_detected_without_a_name_to_go_by(read):
    with pytest.raises(ValueError, match="陽性者の人数"):
        read("実施した年月日,陽性者の人数\n1,3\n".encode("cp932"))


def test_rows_pasted_from_another_encoding_still_match_the_filter(read):
    content = "t,r,y\n1,Zürich,3\n".encode() + "2,Zürich,8\n".encode("cp1252")
    assert read(content, where={"r": "Zürich"}).values.tolist() == [3, 8]


def test_names_match_in_any_case_and_spacing(read):
    assert read("t,New  Cases\n1,3\n", column="new_cases").values.tolist() == [3]
    assert read("t,Y,y\n1,3,4\n").values.tolist() == [4]


def test_columns_by_position_need_no_header(read):
    assert read("1,0,3\n2,0,8\n", time=0, column=2).values.tolist() == [3, 8]


def test_two_columns_need_no_names(read):
    assert read(PLAIN, None, None).values.tolist() == [3, 8, 26]
    assert read("1 3\n2 8\n", None, None).values.tolist() == [3, 8]


def test_gzip(read):
    assert read(gzip.compress(PLAIN.encode())).values.tolist() == [3, 8, 26]


def test_every_row_left_out_is_reported(read):
    text = "Title\nt,r,y\n1,N,3\n1,S,4\n,N,\n2,N,8\nunknown,N,15\nTotal 2020,N,26\n"
    assert read(text, where={"r": "N"}).notes == (
        "Left out line 1 of data.csv, above the table.",
        "Left out 1 row of data.csv by the filter.",
        "Left out line 7 of data.csv: 15 has no time, but 'unknown'.",
        "Left out line 8 of data.csv: 26 has no time, but 'Total 2020'.",
        "Left out line 5 of data.csv: blank, or notes without data.",
    )


def test_short_rows_are_reported(read):
    assert "lacking on line 3" in read("t,y,z\n1,3,0\n2,8\n").notes[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "nothing in it"),
        ("t,y\n", {}, "no rows under the header"),
        ("t,r,y\n", {"where": {"r": "N"}}, "no rows under the header"),
        ("Title\nt,cases,deaths\n1,2,3\n", {}, "no column 'y'.*'t', 'cases', 'deaths'"),
        ("1,3\n2,8\n", {}, "no header was found"),
        ("t,y,y\n1,2,3\n", {}, r"line 1: 2 columns .* position \(1 or 2\)"),
        ("t,y,z\n1,2,3\n", {"time": None}, "set time"),
        ("t,y,z\n1,2,3\n", {"column": None}, "set column"),
        (PLAIN, {"column": 2}, "no column 2: give 0 to 1"),
        (PLAIN, {"column": ["y"]}, "is not a column"),
        ("t,y\n1,987\n2,1,234\n", {}, "line 3: there are 3 cells under 2 names"),
        ("t,y,note\n1,987,\n2,1,234,\n3,5,\n", {}, "line 3: there are 4 cells"),
        ("t y z\n1 3 0\n2 0\n3 4 0\n", {}, "line 3: there are 2 cells under 3 names"),
        ('t,y,note\n1,3,"open\n2,8,\n3,26,\n', {}, "line 2: a quote is not closed"),
        ("t,y\n1,3\n2x,8\n3,26\n", {}, "line 3: '2x' is not a time"),
        ("t,y\n1,3\n2;8\n", {}, "line 3: '2;8' is not a time"),
        ("t,y\n1,3\n\nt,z\n2,8\n", {}, "line 4: another table starts here"),
        ("t,y\n1,3\ny,t\n8,2\n", {}, "line 3: another table starts here"),
        ("t,y\nMonday,3\n", {}, "'t' holds 'Monday', not times"),
        ("<html><table>", {}, "not a table of text"),
        (PLAIN * 10 + "\0x", {}, "line 41: a NUL byte"),
        (b"t,y\n\xe4,1\n", {"encoding": "utf-8"}, "line 2: this is not utf-8"),
        (PLAIN, {"encoding": "klingon"}, "encoding = 'klingon' is not known"),
        (PLAIN, {"delimiter": ";;"}, "give one character"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], {}, "damaged gzip"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message) as error:
        read(content, **options)
    assert "\n" not in str(error.value)


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(delimited, "MOST_ROWS", 2)
    with pytest.raises(ValueError, match="limit of 2 rows"):
        read(PLAIN)
    monkeypatch.setattr(opening, "MOST_BYTES", 100)
    for content in (PLAIN * 100, gzip.compress(PLAIN.encode() * 100)):
        with pytest.raises(ValueError, match=r"past the limit of \d+ MB"):
            read(content)
