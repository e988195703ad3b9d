"""Small tables from labs and statistics offices, each of which was once misread or refused."""

import json

import numpy as np

from objectives import read_series

# A refusal is right for these, and this is what it must say.
REFUSALS = {
    "months_restart.csv": "the months start again",
    "pattern_without_year.csv": "write the year",
    "stacked_tables_same_header.csv": "another table starts here",
    "typo_called_wide.txt": "did you mean '7_00060'",
    "years_then_quarters.csv": "date_format = 'year' or 'year-quarter'",
}


def outcome(path, options):
    try:
        series = read_series(path, **options)
    except ValueError as error:
        return str(error)
    time = series.time
    if time.dtype.kind != "f":
        time = time.astype(str) if series.is_dated else time / np.timedelta64(1, "s")
    values = [None if np.isnan(value) else value for value in series.values]
    return None if series.by_position else time.tolist(), values


def test_the_shared_cases(public_data):
    folder = public_data.parent / "cases" / "reading"
    for case in json.loads((folder / "expected.json").read_text()):
        found = outcome(folder / case["file"], case["options"])
        if case["file"] in REFUSALS:
            assert "also_right" in case and REFUSALS[case["file"]] in found
        else:
            assert found == (case["times"], case["values"]), case["file"]
