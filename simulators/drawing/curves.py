"""Colours, and the curves that several models have in common."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from simulators.base import Output

# Okabe and Ito's palette, which stays distinct with any kind of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#BBBBBB"

COMPARTMENTS = {
    "susceptible": SKY,
    "exposed": ORANGE,
    "infected": VERMILION,
    "removed": GREEN,
    "dead": BLACK,
    "vaccinated": PURPLE,
    "maternal": BLUE,
}


def draw_compartments(axes: Axes, output: Output, names: list[str], unit: str) -> None:
    """The curves of those compartments that anyone was ever in."""
    for name in names:
        if name == "infected" or np.any(output.get(name, 0)):
            axes.plot(output["time"], output[name], color=COMPARTMENTS[name], label=name)
    finish(axes, "time (days)", unit)
    axes.set_ylim(bottom=0)


def draw_any_curves(axes: Axes, output: Output, units: Mapping[str, str]) -> None:
    """Every curve of a model that has no drawing of its own."""
    time = output.get("time")
    names = [name for name, value in output.items() if name != "time" and np.ndim(value) == 1]
    if time is not None:
        names = [name for name in names if len(output[name]) == len(time)]
    if not names:
        raise ValueError("there is nothing to draw: return an array, such as a curve over 'time'")

    def label(name: str) -> str:
        text = f"{name} ({units[name]})" if units.get(name) else name
        return text.replace("$", r"\$")

    for name, colour in zip(names, cycle((BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK))):
        along = range(len(output[name])) if time is None else time
        axes.plot(along, output[name], color=colour, label=label(name))
    finish(axes, "index" if time is None else label("time"), "")


def finish(axes: Axes, x_label: str, y_label: str) -> None:
    """Add the labels and the legend."""
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="best")
