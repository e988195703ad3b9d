import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

import simulators
from simulators import cache

HELPER = """
from simulators.compiled import kernel
@kernel()
def helper(x):
    return x + {}
"""
CALLER = """
from simulators.compiled import kernel
from toy_helper import helper
from toy_constant import SCALE
@kernel()
def caller(x):
    return SCALE * helper(x)
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Loads a kernel spread over three files. Gives its result, and whether it was cached."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "toy_caller.py").write_text(CALLER)

    def load(offset, scale, offset_after_import=None):
        (tmp_path / "toy_helper.py").write_text(HELPER.format(offset))
        (tmp_path / "toy_constant.py").write_text(f"SCALE = {scale}")
        importlib.invalidate_caches()
        caller = importlib.import_module("toy_caller").caller
        (tmp_path / "toy_helper.py").write_text(HELPER.format(offset_after_import or offset))
        result = caller(1), bool(caller.for_python.stats.cache_hits)
        for name in ("toy_caller", "toy_helper", "toy_constant"):
            del sys.modules[name]
        return result

    return load


def test_a_kernel_is_cached_until_a_helper_or_constant_in_another_file_changes(toy):
    assert toy(offset=1, scale=10) == (20, False)
    assert toy(offset=1, scale=10) == (20, True)
    assert toy(offset=2, scale=10) == (30, False)
    assert toy(offset=2, scale=20) == (60, False)


def test_an_edit_between_import_and_first_call_does_not_spoil_the_cache(toy):
    assert toy(offset=1, scale=10, offset_after_import=2) == (20, False)
    assert toy(offset=2, scale=10) == (30, False)


def test_a_cache_file_that_was_cut_short_is_replaced(toy, tmp_path):
    toy(offset=1, scale=10)
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:100])
    assert toy(offset=1, scale=10) == (20, False)
    assert toy(offset=1, scale=10) == (20, True)


@pytest.mark.parametrize(
    ("owner", "part"),
    [
        (caching, "IndexDataCacheFile"),
        (caching.IndexDataCacheFile, "_save_data"),
        (caching.Cache, "_index_key"),
    ],
)
def test_kernels_compile_uncached_if_a_private_part_of_numba_is_gone(toy, monkeypatch, owner, part):
    monkeypatch.delattr(owner, part)
    monkeypatch.setattr(cache, "_cache_class", cache._cache_class.__wrapped__)
    with pytest.warns(UserWarning, match="must be compiled in each process"):
        assert [toy(offset=1, scale=10), toy(offset=1, scale=10)] == [(20, False)] * 2


def test_models_run_where_no_cache_can_be_written(tmp_path):
    # Permissions do not bind root, so a file stands wherever a cache folder would go.
    package = tmp_path / "simulators"
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(simulators.__file__).parent, package, ignore=skipped)
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    blocked = str(package / "__pycache__" / "cache")
    variables = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked)
    program = (
        "import simulators; models = {n: simulators.get(n) for n in simulators.names()};"
        "print(simulators.__file__, models['service'].simulate()['mean_length'], sep='\\n')"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | variables, text=True
    )
    origin, mean_length = printed.splitlines()
    assert Path(origin).is_relative_to(tmp_path.resolve())
    assert float(mean_length) == simulators.get("service").simulate()["mean_length"]
    assert not list(tmp_path.rglob("*.nbc"))
