"""Runs the examples of the manual, page by page in an empty folder.

A block that is named (```csv cases.csv, or a first line `# model.py`) is written to that file.
Other ```python blocks run, as do the `calibrate` lines of ```sh blocks. A block that needs one of
the OPTIONAL packages is left out where that is not installed.
"""

import doctest
import importlib.util
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import calibrate.kinds.fit.api

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: +(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
OPTIONAL = re.compile(r"^(?:from|import) (mesa|starsim|spotpy)\b", re.MULTILINE)

RUN_COMMAND = """
def _calibrate(*words):
    import calibrate.cli
    status = calibrate.cli.app(list(words), standalone_mode=False)
    if status:
        raise SystemExit(f"calibrate {' '.join(words)} ended with {status}")
"""


def steps_of(page):
    for language, name, text in BLOCK.findall(page.read_text("utf-8")):
        comment = re.match(r"# (\S+\.\w+)\n", text)
        if name or comment:
            yield f"open({name or comment[1]!r}, 'w', encoding='utf-8').write({text!r})"
        elif language == "python":
            if all(map(importlib.util.find_spec, OPTIONAL.findall(text))):
                yield text
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                if line.startswith("calibrate "):
                    yield f"_calibrate(*{shlex.split(line, comments=True)[1:]!r})"


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if any(steps_of(page))], ids=name_of)
def test_examples_run(page, tmp_path):
    script = tmp_path / "_examples.py"
    script.write_text("\n".join([RUN_COMMAND, *steps_of(page)]), "utf-8")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_docstring_example_runs():
    outcome = doctest.testmod(calibrate.kinds.fit.api)
    assert outcome.attempted
    assert not outcome.failed
