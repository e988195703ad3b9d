"""Fills a template. Everything is escaped, and pictures are part of the page."""

from __future__ import annotations

import base64
import functools
import io
import warnings
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from calibrate.core.wording import spell, spell_span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PNG: dict[str, Any] = {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}}


def render_page(template: str, **values: Any) -> str:
    """The template of that name, filled with `values`."""
    return _environment().get_template(template).render(**values)


@functools.cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("calibrate.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(spell=spell, span=spell_span, picture=_picture)
    environment.filters["thousands"] = "{:,}".format
    return environment


def _picture(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's own text has the name
        figure.savefig(image, format="png", dpi=150, **_PNG)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
