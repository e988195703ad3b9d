"""Settings of a prediction that a function would accept, but that were probably mistyped."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from numbers import Number
from typing import Any

_QUOTED_VALUE = re.compile(r"true|false|[-+]?\d*[.,]?\d+(e[-+]?\d+)?", re.IGNORECASE)


def slips(where: str, changes: Mapping[str, Any], before: Mapping[str, Any]) -> Iterator[str]:
    """Warnings of `changes` to the values `before`. They may be meant, so none is refused."""
    alike = {_stem(name): name for name in before}
    for name, value in changes.items():
        if name not in before and _stem(name) in alike:
            meant = alike[_stem(name)]
            if meant not in changes:
                yield (
                    f"{where} sets the new name {name!r}, and leaves {meant!r} as it was. "
                    "Correct the name if they are the same."
                )
        elif isinstance(before.get(name), Number) and _is_quoted(value):
            yield f"{where} gives {name} as the text {value!r}. Remove the quotes."


def _is_quoted(value: Any) -> bool:
    return isinstance(value, str) and bool(_QUOTED_VALUE.fullmatch(value.strip()))


def _stem(name: str) -> str:
    return re.sub(r"[-_ ]|s$", "", name.casefold())
