import ast
import subprocess
import sys
from pathlib import Path

import pytest

import calibrate

ROOT = Path(__file__).parents[1]


def imported_by(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module or ""


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("simulators", ("objectives", "calibrate", "benchmarks")),
        ("objectives", ("simulators", "calibrate", "benchmarks")),
        ("calibrate", ("benchmarks", "cma.", "pymoo", "cocoex")),
        (
            "calibrate/optimizers",
            ("simulators", "objectives", "calibrate.kinds.fit", "calibrate.runtime.store"),
        ),
    ],
)
def test_imports_go_one_way(folder, forbidden):
    names = set(imported_by(folder))
    assert names
    assert not {name for name in names if f"{name}.".startswith(forbidden)}


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("calibrate.cli", {"numpy", "pydantic"}),
        (
            "calibrate.kinds.fit.simulation",
            {"matplotlib", "optuna", "sklearn", "pydantic", "numba"},
        ),
    ],
)
def test_help_and_workers_import_nothing_heavy(module, heavy):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert module in loaded
    assert not heavy & set(loaded)


def test_every_public_name_exists():
    assert [getattr(calibrate, name).__name__ for name in calibrate.__all__] == calibrate.__all__
