import numpy as np
import pytest
from PIL import Image

import simulators
from simulators.drawing import save

BUSY_PLANET = {
    "n_agents": 300,
    "forbidden_zones": [[1, 0, 0.3]],
    "lockdown_factor": 0.5,
    "fatal_share": 0.5,
    "maturity": 20,
}


class Ramp(simulators.Simulator):
    parameters = (simulators.Parameter("points", 5),)

    def run(self, params, seed):
        return {"cost in $_$": np.arange(params["points"])} if params["points"] else {"cost": 1.0}


@pytest.mark.parametrize("name", simulators.names())
def test_every_model_is_drawn_in_colour(name, tmp_path):
    save(simulators.get(name), {}, 0, tmp_path / "run.png")
    with Image.open(tmp_path / "run.png") as image:
        assert (np.asarray(image.convert("HSV"))[..., 1] > 100).sum() > 500


@pytest.mark.parametrize(
    ("model", "params", "file", "signature"),
    [("planet", {"n_agents": 0}, "run.SVG", b"<?xml"), (Ramp(), {}, "run.pdf", b"%PDF")],
)
def test_the_ending_gives_the_format(model, params, file, signature, tmp_path):
    save(model, params, 0, tmp_path / file)
    assert (tmp_path / file).read_bytes().startswith(signature)


def test_a_gif_has_a_frame_for_each_snapshot(tmp_path):
    save("planet", BUSY_PLANET | {"snapshots": 3}, 0, tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as image:
        assert image.n_frames == 3


@pytest.mark.parametrize(
    ("params", "file", "reason"),
    [
        ({}, "run.mp4", "end its name with .png"),
        ({}, "missing/run.png", "create its folder"),
        ({"points": 0}, "run.png", "nothing to draw"),
    ],
)
def test_what_cannot_be_drawn_is_refused(params, file, reason, tmp_path):
    with pytest.raises(ValueError, match=reason):
        save(Ramp(), params, 0, tmp_path / file)
    assert not list(tmp_path.iterdir())
