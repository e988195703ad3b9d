"""A folder written in store format 1 must open, whole, in every later version. Never rewrite it."""

import json
import shutil
from pathlib import Path

import calibrate

FOLDER = Path(__file__).parent / "format_1" / "fit"


def test_a_fit_opens_with_all_that_it_held(tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    written, result = json.loads((FOLDER / "best.json").read_text()), calibrate.load(tmp_path)
    for name in ("params", "cost", "interval", "n_simulations", "param_intervals", "correlations"):
        assert json.loads(json.dumps(getattr(result, name))) == written[name]
    assert [failure.kind for failure in result.failures] == ["not finite"] * 3
    assert result.history[-1].stage == "validation"
    assert [each.runs for each in result.top(3)] == [27, 2, 2]

    result.save(tmp_path)
    assert 'alt="fit of cases"' in (tmp_path / "report.html").read_text("utf-8")
    assert written.items() <= json.loads((tmp_path / "best.json").read_text()).items()
