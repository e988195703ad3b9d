import importlib
import pickle
import subprocess
import sys

import pytest

from calibrate.models.file import ModelFile


def model_in(folder, imports, expression, **files):
    for name, text in {
        **files,
        "model": f"{imports}\nsimulate = lambda p, s: {expression}",
    }.items():
        path = folder / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return ModelFile(folder / "model.py", "simulate")


@pytest.mark.parametrize("name", ["rich", "cmaes", "statistics", "objectives", "studies"])
def test_a_neighbour_wins_for_the_model_and_for_nobody_else(name, tmp_path):
    files = {name: "OWN = 2", f"uses_{name}": f"def own():\n  from {name} import OWN\n  return OWN"}
    model = model_in(tmp_path, f"import {name}, uses_{name} as u", f"{name}.OWN * u.own()", **files)
    assert model({}, 0) == 4
    assert not hasattr(importlib.import_module(name), "OWN")


def test_a_package_beside_the_model_wins_whole_and_is_watched(tmp_path):
    def model(rate):
        files = {
            "rich/__init__": "from . import rates\nfrom rich.rates import RATE",
            "rich/rates": f"RATE = {rate}",
        }
        imports = "import rich.rates, importlib.resources as r"
        return model_in(tmp_path, imports, "(rich.RATE, r.files(rich).name)", **files)

    first, edited = model(1), model(22)
    assert [first({}, 0), edited({}, 0)] == [(1, "rich"), (22, "rich")]
    assert first.fingerprint() != edited.fingerprint()


def test_two_folders_keep_their_own_neighbours_of_one_name_where_the_files_are_not(tmp_path):
    models = [
        model_in(
            tmp_path / str(rate),
            "import same_name, rich",
            "same_name.RATE * rich.RATE",
            same_name=f"RATE = {rate}",
            rich="RATE = 10",
        )
        for rate in (1, 2)
    ]
    assert [model({}, 0) for model in models] == [10, 20]
    sent = pickle.dumps(models)
    for file in tmp_path.glob("*/*.py"):
        file.unlink()
    script = "import pickle, sys; print([m({}, 0) for m in pickle.load(sys.stdin.buffer)])"
    assert (
        subprocess.check_output([sys.executable, "-c", script], input=sent).strip() == b"[10, 20]"
    )


def test_a_folder_called_studies_needs_no_init_file(tmp_path):
    (tmp_path / "studies").mkdir()
    (tmp_path / "studies/rates.py").write_text("RATE = 2")
    (tmp_path / "main.py").write_text("from studies import rates; print(rates.RATE)")
    assert subprocess.check_output([sys.executable, tmp_path / "main.py"]).strip() == b"2"
