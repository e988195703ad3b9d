"""Compare optimisers by regret. Prints a table for each budget and draws a plot."""

import argparse
import itertools
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.suite import runs, table
from benchmarks.suite.ours import OURS
from benchmarks.suite.peers import PEERS
from benchmarks.suite.problems import GROUPS, HALVES, cases


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.suite", description=__doc__)
    methods = [*OURS, *PEERS]
    add = parser.add_argument
    add("--methods", nargs="+", choices=methods, default=methods, help="default: all")
    add("--groups", nargs="+", choices=GROUPS, default=HALVES, help="default: both halves")
    add("--problems", nargs="+", metavar="NAME", help="default: all in the groups")
    add("--budgets", nargs="+", type=int, default=[200, 2000], help="default: 200 2000")
    add("--seeds", type=int, default=9, help="how many; default: 9")
    add("--by-problem", action="store_true", help="a row for each problem too")
    add("--plot", type=Path, default=runs.CACHE.with_suffix(".png"), help="the image to write")
    cache = parser.add_mutually_exclusive_group()
    cache.add_argument("--cached", action="store_true", help="run nothing; show what is cached")
    cache.add_argument("--fresh", action="store_true", help="run again what is cached")
    return parser


def main(arguments: list[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    chosen = {case.name: case for case in cases(options.groups)}
    if unknown := set(options.problems or ()) - set(chosen):
        parser.error(
            f"no problem {min(unknown)!r} in these groups: choose from {', '.join(chosen)}"
        )
    names = options.problems or chosen
    jobs = list(itertools.product(options.methods, options.budgets, names, range(options.seeds)))
    done = []
    with threadpool_limits(1):
        for count, (method, budget, name, seed) in enumerate(jobs):
            if sys.stderr.isatty():
                print(f"{count}/{len(jobs)} {method} on {name}\033[K", end="\r", file=sys.stderr)
            run = runs.obtain(
                chosen[name], method, budget, seed, fresh=options.fresh, compute=not options.cached
            )
            done += [run] if run else []
    if not done:
        parser.error("there are no runs to show: drop --cached, or choose other groups")
    print("Regret in per cent: geometric mean over problems and seeds.")
    for budget in sorted({run.budget for run in done}):
        print("\n" + table.table([run for run in done if run.budget == budget], options.by_problem))
    print("\n" + table.losses(done))
    table.plot(done, options.plot)
    print(f"\nPlot: {options.plot}")


if __name__ == "__main__":
    main()
