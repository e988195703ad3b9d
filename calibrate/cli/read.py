"""`calibrate read`. The work is imported late, so that --help is quick."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def _option(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, show_default=False)


def read(
    file: Annotated[Path, Argument(metavar="FILE", help="Text, a workbook, JSON or Parquet.")],
    time: Annotated[
        list[str] | None, _option("COLUMN", "The times; twice for a year and a week; or false.")
    ] = None,
    column: Annotated[str | None, _option("COLUMN", "The values, or a wide table's row.")] = None,
    where: Annotated[list[str] | None, _option("COLUMN=VALUE", "Keep these rows.")] = None,
    by: Annotated[str | None, _option("COLUMN", "Read a series for each of its values.")] = None,
    sd: Annotated[str | None, _option("COLUMN", "Each value's standard deviation.")] = None,
    trials: Annotated[str | None, _option("COLUMN", "The number tested.")] = None,
    sheet: Annotated[str | None, _option("NAME", "A workbook's sheet.")] = None,
    header_line: Annotated[int | None, _option("N", "The header's line; 0 for none.")] = None,
    encoding: Annotated[str | None, _option("NAME", "Such as cp1250.")] = None,
    delimiter: Annotated[
        str | None, _option("SIGN", r"What splits the columns; \t for a tab.")
    ] = None,
    decimal: Annotated[str | None, _option("SIGN", "The decimal mark: . or ,")] = None,
    missing: Annotated[list[str] | None, _option("MARK", "A further mark for no value.")] = None,
    date_format: Annotated[str | None, _option("FORMAT", "Such as day-first or %b-%y.")] = None,
    weeks: Annotated[str | None, _option("NAME", "iso or mmwr.")] = None,
    repeats: Annotated[str | None, _option("HOW", "sum, mean, first, last or keep.")] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the data, as .png, .svg or .pdf.")] = None,
) -> None:
    """Show how a data file is read.

    The options are those of read_series and of a study file. A whole number below 1000 is a
    column's position from 0; '"12"' is a column of that name.
    """
    from calibrate.cli.preview import preview

    columns = {"column": column, "by": by, "sd": sd, "trials": trials, "sheet": sheet}
    options = {name: _column(text) for name, text in columns.items() if text is not None}
    if time:
        times = _items(time, lambda text: _column(text, may_be_list="," in text))
        options["time"] = False if time[0].lower() == "false" else times
    if missing:
        options["missing"] = _items(missing, _value)
    options |= {"where": _conditions(where or []), "header_line": header_line}
    options |= {"encoding": encoding, "delimiter": delimiter and delimiter.replace(r"\t", "\t")}
    options |= {"decimal": decimal, "date_format": date_format, "weeks": weeks, "repeats": repeats}
    preview(file, options, plot)


def _value(text: str) -> Any:
    """A number, a list or a quoted text as a study file has it. Anything else is text."""
    if re.match(r"""[-+\d\["']""", text):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {text}")["value"]
    return text


def _column(text: str, may_be_list: bool = False) -> Any:
    """Years are common as names, and positions that high are not."""
    value = _value(text)
    is_position = isinstance(value, int) and 0 <= value < 1000
    is_list = isinstance(value, list) and (text[1:].lstrip()[:1] in "\"'" or may_be_list)
    return value if is_position or is_list or isinstance(value, str) else text


def _items(texts: list[str], parse: Any) -> list[Any]:
    """The values of an option that may be repeated, or be given a list."""
    values = map(parse, texts)
    return [item for value in values for item in (value if isinstance(value, list) else [value])]


def _conditions(settings: list[str]) -> dict[Any, list[Any]]:
    from calibrate.core.errors import InputError

    conditions: dict[Any, list[Any]] = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--where {setting!r} is not valid: write column=value")
        conditions.setdefault(_column(name.strip()), []).extend(_items([value.strip()], _value))
    return conditions
