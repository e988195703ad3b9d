import importlib.util
import pickle
import sys
from pathlib import Path, PureWindowsPath, WindowsPath

import cloudpickle
import pytest

from calibrate.workers.pickling import pack


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(name, source):
        path = tmp_path / f"{name}.py"
        path.write_text(source)
        spec = importlib.util.spec_from_file_location(name, path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, name, module)
        spec.loader.exec_module(module)
        return module

    return load


@pytest.mark.parametrize("remote", [False, True])
def test_modules_that_a_worker_cannot_import_travel_whole(remote, load, monkeypatch, tmp_path):
    if remote:
        monkeypatch.syspath_prepend(tmp_path)
    load("loose_helper", "def double(x): return 2 * x")
    model = load("loose_model", "import loose_helper\ndef f(x): return loose_helper.double(x)")
    registered = cloudpickle.list_registry_pickle_by_value()
    payload = pack(model.f, remote=remote)
    assert cloudpickle.list_registry_pickle_by_value() == registered
    for name in ("loose_helper", "loose_model"):
        del sys.modules[name]
        (tmp_path / f"{name}.py").unlink()
    assert pickle.loads(payload)(4) == 8


def test_a_module_on_the_path_is_imported_by_local_workers(load, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    model = load("findable_model", "def f(x): return x")
    assert pickle.loads(pack(model.f)) is model.f


def test_a_module_that_cannot_travel_goes_by_name(load):
    model = load("locked_model", "import threading\nLOCK = threading.Lock()\ndef f(): return LOCK")
    assert pickle.loads(pack(model.f, remote=True)) is model.f


def test_a_windows_path_loads_on_linux():
    path = PureWindowsPath(r"data\cases.csv")
    path.__class__ = WindowsPath  # which cannot be made here in any other way
    with pytest.raises(NotImplementedError):
        pickle.loads(pickle.dumps(path))
    assert pickle.loads(pack({"file": path}, remote=True)) == {"file": Path("data/cases.csv")}
