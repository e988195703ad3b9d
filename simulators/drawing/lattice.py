"""The counts of the lattice gas, and its room."""

from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from simulators.base import Output, Params
from simulators.drawing.curves import BLUE, GREEN, VERMILION, finish
from simulators.lattice.room import door_span

STILL = 0.025
"""At the defaults, the passives are gone after a tenth of the run."""
COLOURS = {"active": VERMILION, "passive": BLUE, "exited": GREEN}
FLOOR = "#EEEEEE"


def draw_curves(axes: Axes, output: Output, params: Params) -> None:
    """The active, the passive and those who have left, over time."""
    for name, colour in COLOURS.items():
        axes.plot(output["time"], output[name], color=colour, label=name)
    finish(axes, "time (mean waits for a hop)", "particles")
    axes.set_ylim(bottom=0)


def draw_state(axes: Axes, output: Output, params: Params, frame: int) -> None:
    """Who is on each site."""
    axes.imshow(
        output["snapshot_occupancy"][frame],
        cmap=ListedColormap([COLOURS["passive"], FLOOR, COLOURS["active"]]),
        vmin=-1,
        vmax=1,
        origin="lower",
        extent=(0, params["size"], 0, params["size"]),
        interpolation="nearest",
    )
    draw_room(axes, params, output["snapshot_time"][frame])


def draw_room(axes: Axes, params: Params, time: float) -> None:
    """The walls and the door."""
    size = params["size"]
    (door,) = axes.plot(door_span(params), (size, size), color=COLOURS["exited"], linewidth=5)
    door.set(solid_capstyle="butt", clip_on=False, zorder=3)
    axes.set(xlim=(0, size), ylim=(0, size), aspect="equal", facecolor=FLOOR)
    axes.set(xlabel="x (sites)", ylabel="y (sites)", title=f"t = {time:.4g}")
