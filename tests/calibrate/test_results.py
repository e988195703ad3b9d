"""What the results of every kind of study share."""

import json
import pickle

import numpy as np
import pytest

import calibrate

STUDIES = {
    "best.json": lambda model, **more: calibrate.fit(model, {"x": (0, 1)}, budget=30, **more),
    "summary.json": lambda model, **more: calibrate.sweep(model, {"x": (0, 1)}, points=8, **more),
}


def model(params, seed):
    return params["x"] + np.random.default_rng(seed).normal()


@pytest.mark.parametrize("in_folder", [False, True])
@pytest.mark.parametrize("product", STUDIES)
def test_a_result_pickles_and_saves_to_a_new_folder(product, in_folder, tmp_path):
    result = STUDIES[product](model, out=tmp_path / "run" if in_folder else None)
    copy = pickle.loads(pickle.dumps(result))
    copy.save(str(tmp_path / "new" / "folder"))
    written = json.loads((tmp_path / "new" / "folder" / product).read_text())
    assert written["n_simulations"] == result.n_simulations
    assert "<img" in (tmp_path / "new" / "folder" / "report.html").read_text("utf-8")
    for each, name in ((result, "a.csv"), (copy, "b.csv")):
        each.export(tmp_path / name)
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
