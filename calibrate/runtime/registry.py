"""The kinds of study. A part of one is imported only when it is needed, and only through here."""

import importlib
from typing import Any, NamedTuple


class Kind(NamedTuple):
    """Where a kind of study lives, and what users call it."""

    package: str
    command: str
    table: str
    """Its table in a study file."""
    product: str
    """The JSON file that a finished run leaves in its folder."""

    def part(self, module: str) -> Any:
        """One of the modules that every kind has: docs/architecture.md lists them."""
        return importlib.import_module(f"calibrate.kinds.{self.package}.{module}")


KINDS = {
    "fit": Kind("fit", command="run", table="search", product="best.json"),
    "sweep": Kind("sweep", command="sweep", table="sweep", product="summary.json"),
    "posterior": Kind(
        "posterior", command="posterior", table="posterior", product="posterior.json"
    ),
    "prediction": Kind("prediction", command="predict", table="predict", product="prediction.json"),
}
