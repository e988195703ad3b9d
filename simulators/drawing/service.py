"""The length of the service queue."""

from matplotlib.axes import Axes

from simulators.base import Output, Params
from simulators.drawing.curves import BLACK, BLUE, GREEN, VERMILION, finish


def draw_curves(axes: Axes, output: Output, params: Params) -> None:
    """Customers present over time, between the number of servers and the capacity."""
    style = "steps-post" if params["method"] == "events" else "default"
    axes.plot(
        output["time"], output["length"], color=BLUE, linewidth=1, drawstyle=style, label="present"
    )
    axes.axhline(output["mean_length"], color=BLACK, linestyle=":", label="mean")
    axes.axhline(params["servers"], color=GREEN, linestyle="--", label="servers")
    axes.axhline(params["capacity"], color=VERMILION, linestyle="--", label="capacity")
    finish(axes, "time", "customers")
    axes.set_ylim(0, 1.2 * max(params["capacity"], params["servers"]))
    axes.legend(frameon=False, loc="upper center", ncols=4)
