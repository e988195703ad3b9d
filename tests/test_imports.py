import ast
import functools
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import calibrate

ROOT = Path(__file__).parents[1]


LAYERS = ["core", "workers", "models", "runtime", "optimizers", "report config", "kinds", "cli"]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("calibrate", "objectives", "simulators")
    for path in (ROOT / package).rglob("*.py")
}


@functools.cache
def imported_by(module):
    """Every import counts: late ones, and those for type checking."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {name if name in MODULES else node.module for name in inner}
    return names


def imports_from(package):
    pairs = [
        (m, name) for m in MODULES if f"{m}.".startswith(f"{package}.") for name in imported_by(m)
    ]
    assert pairs
    return pairs


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("simulators", {"objectives", "calibrate", "benchmarks"}),
        ("objectives", {"simulators", "calibrate", "benchmarks"}),
        ("calibrate", {"benchmarks", "cma", "pymoo", "cocoex", "simopt", "pyabc", "spotpy"}),
        ("calibrate.optimizers", {"simulators", "objectives"}),
    ],
)
def test_packages_keep_apart(package, forbidden):
    assert [pair for pair in imports_from(package) if pair[1].split(".")[0] in forbidden] == []


@pytest.mark.parametrize("part", " ".join(LAYERS).split())
def test_a_layer_imports_only_those_before_it(part):
    rank = next(rank for rank, parts in enumerate(LAYERS) if part in parts.split())
    below = ["core"] if part == "optimizers" else " ".join(LAYERS[:rank]).split()
    allowed = tuple(f"calibrate.{name}." for name in (*below, part))
    own = [pair for pair in imports_from(f"calibrate.{part}") if pair[1].startswith("calibrate")]
    assert [pair for pair in own if not f"{pair[1]}.".startswith(allowed)] == []


def test_every_module_is_in_a_layer():
    found = {module.split(".")[1] for module in MODULES if module.startswith("calibrate.")}
    assert found == {*" ".join(LAYERS).split(), "__main__"}


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: imported_by(module) & MODULES.keys() for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("calibrate.cli", {"numpy", "pydantic"}),
        (
            "calibrate.runtime.work",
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
