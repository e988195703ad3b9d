"""Prints pip constraints that hold each of a user's dependencies at the floor in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["dask"]]:
    floor = re.match(r"([\w.-]+)(?:\[.*\])? *>= *([\w.]+)", requirement)
    if floor is None:
        raise SystemExit(f"{requirement} has no floor: write it as NAME>=VERSION")
    print(f"{floor[1]}=={floor[2]}")
