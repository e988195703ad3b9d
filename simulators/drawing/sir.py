"""The compartments of the well-mixed epidemic."""

from matplotlib.axes import Axes

from simulators.base import Output, Params
from simulators.drawing.curves import COMPARTMENTS, draw_compartments


def draw_curves(axes: Axes, output: Output, params: Params) -> None:
    """People in each compartment over time."""
    draw_compartments(axes, output, list(COMPARTMENTS), "people")
