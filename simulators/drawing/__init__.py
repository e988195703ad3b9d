"""Pictures of a run: its curves beside its state. No model imports this package.

The module named after a model has `draw_curves(axes, output, params)`. If the model has a state,
it also has `draw_state(axes, output, params, frame)`, and may set `PROJECTION` for those axes and
`STILL`, the share of the run at which a still image shows the state (the end, unless set).
"""

import importlib
import os
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import simulators
from simulators.base import Output, Params, Simulator
from simulators.drawing.curves import draw_any_curves

__all__ = ["save"]

_ENDINGS = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".gif")
_FRAMES = 41


def save(
    model: Simulator | str, params: Mapping[str, Any] | None, seed: int, path: str | os.PathLike
) -> None:
    """Simulate once and draw the run. The ending of `path` gives the format; .gif is animated."""
    path = Path(path)
    if path.suffix.lower() not in _ENDINGS:
        raise ValueError(f"cannot draw to {path.name!r}: end its name with {', '.join(_ENDINGS)}")
    if not path.parent.is_dir():
        raise ValueError(f"cannot draw to {str(path)!r}: create its folder first")
    picture = _Picture(simulators.get(model) if isinstance(model, str) else model, params, seed)
    if path.suffix.lower() == ".gif":
        picture.animate(path)
    else:
        picture.figure.savefig(path, dpi=110)


class _Picture:
    def __init__(self, model: Simulator, params: Mapping[str, Any] | None, seed: int) -> None:
        self.artist = _artist(model)
        has_state = hasattr(self.artist, "draw_state")
        self.params = _with_snapshots(model, params) if has_state else model.resolve(params)
        self.output: Output = model.simulate(self.params, seed)

        self.figure = Figure(figsize=(11 if has_state else 7, 4.6), layout="constrained")
        self.figure.suptitle(f"{model.name}, seed {seed}", parse_math=False)
        self.curves = self.figure.add_subplot(1, 1 + has_state, 1)
        if self.artist is None:
            draw_any_curves(self.curves, self.output, model.units)
        else:
            self.artist.draw_curves(self.curves, self.output, self.params)
        self.state: Axes | None = None
        if has_state:
            projection = getattr(self.artist, "PROJECTION", None)
            self.state = self.figure.add_subplot(1, 2, 2, projection=projection)
            last = len(self.output["snapshot_time"]) - 1
            self._show_state(round(last * getattr(self.artist, "STILL", 1)))

    def animate(self, path: Path) -> None:
        """Step through the states, and unveil the curves if they run in time."""
        start, end = self.curves.get_xlim()
        times = self.output.get("snapshot_time", np.linspace(start, end, _FRAMES))
        veil = self.curves.axvspan(end, end, color="white", alpha=0.8, linewidth=0, zorder=2.4)
        veil.set_visible("time" in self.curves.get_xlabel().lower())
        self.curves.set_xlim(start, end)
        self.figure.draw_without_rendering()
        self.figure.set_layout_engine("none")  # or the axes would jitter from frame to frame
        writer = PillowWriter(fps=8)
        with writer.saving(self.figure, str(path), dpi=80):
            for frame, time in enumerate(times):
                self._show_state(frame)
                veil.set(x=time, width=max(end - time, 0))
                writer.grab_frame()

    def _show_state(self, frame: int) -> None:
        if self.artist is not None and self.state is not None:
            self.state.clear()
            self.artist.draw_state(self.state, self.output, self.params, frame)


def _artist(model: Simulator) -> ModuleType | None:
    """The drawing module of a built-in model, or of one derived from it."""
    if model.name in simulators.names() and isinstance(model, type(simulators.get(model.name))):
        return importlib.import_module(f"{__name__}.{model.name}")
    return None


def _with_snapshots(model: Simulator, params: Mapping[str, Any] | None) -> Params:
    """The parameters with the snapshots asked for, or else as many as the model's limit allows."""
    resolved = model.resolve(params)
    if resolved["snapshots"]:
        return resolved
    for snapshots in (_FRAMES, 11, 2):
        try:
            return model.resolve(resolved | {"snapshots": snapshots})
        except ValueError:
            continue
    return model.resolve(resolved | {"snapshots": 1})
