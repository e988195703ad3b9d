"""How close posteriors come to exact ones. Results are cached in benchmarks/.cache/posterior/."""

import argparse
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.posterior import calibration, exact, sbibm
from benchmarks.posterior.tasks import TASKS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.posterior", description=__doc__)
    commands = parser.add_subparsers(required=True)

    def command(module, budget):
        own = commands.add_parser(module.__name__.rpartition(".")[2], help=module.__doc__)
        own.set_defaults(report=module.report)
        own.add_argument("--budget", type=int, default=budget)
        return own.add_argument

    add = command(sbibm, 1000)
    add("--folder", type=Path, default=sbibm.FOLDER, help="see docs/public-data.md")
    add("--methods", nargs="+", choices=sbibm.METHODS, default=list(sbibm.METHODS))
    add("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    add("--observations", dest="numbers", nargs="+", type=int, default=[3, 4, 5])
    add("--classifier", choices=sbibm.CLASSIFIERS, default="fold")
    add = command(exact, 2000)
    add("--cases", nargs="+", choices=exact.CASES)
    add("--sets", type=int, default=10, help="data sets of each case")
    add = command(calibration, 500)
    add("--sets", type=int, default=100, help="data sets")
    options = vars(parser.parse_args())
    with threadpool_limits(1):
        options.pop("report")(**options)


main()
