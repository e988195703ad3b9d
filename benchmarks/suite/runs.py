"""One method on one problem, run once and then read from benchmarks/.cache/."""

import json
import os
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.suite import ours, regret
from benchmarks.suite.case import Case
from benchmarks.suite.peers import PEERS
from benchmarks.suite.regret import CACHE


@dataclass(frozen=True)
class Run:
    problem: str
    group: str
    method: str
    budget: int
    seed: int
    source: str
    """Fingerprints of the problem and the method, which must still hold for the run to count."""
    answer: list[float]
    interval: list[float] | None
    seconds: float
    """CPU time, simulations included."""
    scored_against: list[float] | None = None
    cost: float | None = None
    regret: float | None = None

    @property
    def covered(self) -> bool | None:
        """Whether the 95% interval, if the method gives one, holds the true cost."""
        return None if self.interval is None else self.interval[0] <= self.cost <= self.interval[1]


def obtain(
    case: Case, method: str, budget: int, seed: int, *, fresh: bool = False, compute: bool = True
) -> Run | None:
    """The scored run; None if it is not cached and may not be computed."""
    path = CACHE / case.name / f"{method}-{budget}-{seed}.json"
    code = PEERS[method].fingerprint if method in PEERS else ours.fingerprint(method)
    source = f"{case.fingerprint} {code}"
    stored = Run(**json.loads(path.read_text())) if path.exists() and not fresh else None
    if stored is not None and stored.source == source:
        run = _score(case, stored)
    elif compute and (method not in PEERS or PEERS[method].suits(case)):
        started = time.process_time()
        if method in PEERS:
            answer, interval = PEERS[method].solve(case, budget, seed), None
        else:
            answer, interval = ours.solve(case, method, budget, seed)
        seconds = time.process_time() - started
        key = case.name, case.group, method, budget, seed
        run = _score(case, Run(*key, source, answer.tolist(), interval, seconds))
    else:
        return None
    if run != stored:
        _save(run, path)
    return run


def cached_answers(case: Case) -> list[np.ndarray]:
    """The 40 best answers that any method has given."""
    found = [json.loads(path.read_text()) for path in sorted((CACHE / case.name).glob("*.json"))]
    current = [run for run in found if run["source"].startswith(case.fingerprint)]
    return [np.array(run["answer"]) for run in sorted(current, key=lambda run: run["cost"])[:40]]


def _score(case: Case, run: Run) -> Run:
    against = [regret.FLOOR, regret.EXACT_FLOOR, *regret.best_known_points().get(case.name, [])]
    if run.scored_against == against:
        return run
    # To judge an interval, the true cost must be known far better than the interval's width.
    tolerance = np.inf if run.interval is None else (run.interval[1] - run.interval[0]) / 20
    cost = regret.true_cost(case, np.array(run.answer), tolerance)
    return replace(run, scored_against=against, cost=cost, regret=regret.regret(case, cost))


def _save(run: Run, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    draft.write_text(json.dumps(asdict(run)))
    draft.replace(path)
