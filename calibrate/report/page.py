"""Fills a template. Everything is escaped, and pictures are part of the page."""

from __future__ import annotations

import base64
import functools
import io
import json
import warnings
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from calibrate.core.wording import Summary, spell, spell_span
from calibrate.report.failures import describe_failures
from calibrate.report.tables import LONGEST_WORD, longest_word, split_columns
from calibrate.runtime.registry import KINDS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PNG: dict[str, Any] = {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}}


def render_page(template: str, **values: Any) -> str:
    """The template of that name, filled with `values`."""
    return _environment().get_template(template).render(**values)


def render_report(result: Any, summary: Summary, noun: str, **values: Any) -> str:
    """The report/page.html of the result's kind, which extends base.html."""
    about, study = result.notes["about"], result.notes["study"]
    source = about["source"]
    return render_page(
        f"{KINDS[result.kind].package}/report/page.html",
        result=result,
        summary=summary,
        title=f"{noun} of {PurePath(source['name']).stem if source else about['model']}",
        about=about,
        study=study,
        failures=describe_failures(result.failures, result.space, source),
        settings=json.dumps({**study, **values.pop("settings", {})}, indent=2, ensure_ascii=False),
        **values,
    )


@functools.cache
def _environment() -> Environment:
    environment = Environment(
        loader=ChoiceLoader(
            [PackageLoader("calibrate.report"), PackageLoader("calibrate", "kinds")]
        ),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(spell=spell, span=spell_span, picture=_picture, narrow=_narrow)
    environment.globals.update(split_columns=split_columns)
    environment.tests["unbreakable"] = lambda cell: longest_word(cell) > LONGEST_WORD
    environment.filters["thousands"] = "{:,}".format
    return environment


def _narrow(figure: Figure) -> str | None:
    """For a figure of the page's whole width, a picture whose text a phone can still show."""
    from calibrate.report.style import WIDE, narrowed

    if figure.get_figwidth() < WIDE[0]:
        return None
    with narrowed(figure):
        return _picture(figure)


def _picture(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's own text has the name
        figure.savefig(image, format="png", dpi=150, **_PNG)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
