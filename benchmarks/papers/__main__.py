"""Redraw the papers' results for docs/papers.md.

python -m benchmarks.papers [--to FOLDER] [MODEL ...]
"""

import argparse
import importlib
import pkgutil
from pathlib import Path

HERE = Path(__file__).parent


def main() -> None:
    modules = pkgutil.iter_modules([str(HERE)])
    known = [module.name for module in modules if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers")
    parser.add_argument("models", nargs="*", help=f"of {', '.join(known)}; all if none is given")
    parser.add_argument("--to", type=Path, default=HERE.parents[1] / "docs" / "images")
    arguments = parser.parse_args()
    for name in set(arguments.models) - set(known):
        parser.error(f"there are no figures for {name!r}: choose from {', '.join(known)}")
    arguments.to.mkdir(parents=True, exist_ok=True)
    for name in arguments.models or known:
        print(name, flush=True)
        importlib.import_module(f"benchmarks.papers.{name}").draw(arguments.to)


if __name__ == "__main__":
    main()
