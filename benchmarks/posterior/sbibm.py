"""The classifier two-sample test (C2ST) of our posteriors and pyABC's against the exact ones."""

from __future__ import annotations

import csv
import logging
import tempfile
import time
from collections import defaultdict
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

import calibrate
import objectives
from benchmarks.posterior.cache import cached
from benchmarks.posterior.tasks import TASKS

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "sbibm"
DRAWS = 10_000
CLASSIFIERS = {"paper": (DRAWS, 5, False), "fold": (DRAWS, 1, False), "quick": (4000, 1, True)}
"""The draws, how many of five folds are scored, and whether training stops early."""


def read(folder, task, number, name):
    return np.loadtxt(folder / task / str(number) / name, delimiter=",", skiprows=1)


def ours(task, data, budget, seed):
    answer = calibrate.posterior(
        task.model,
        task.ranges(),
        objectives.Match({"x": data}),
        priors=dict(zip(task.names, task.priors, strict=True)),
        noise="model",
        budget=budget,
        seed=seed,
        progress=False,
    )
    return np.column_stack(list(answer.sample(DRAWS).values())), answer.n_simulations


def smc_abc(task, data, budget, seed):
    """pyABC's defaults with 100 particles. It finishes the generation that passes the budget."""
    import pyabc

    logging.getLogger("ABC").setLevel(logging.ERROR)
    np.random.seed(seed)  # noqa: NPY002  (pyABC draws from the global generator)
    rng, names = np.random.default_rng(seed), task.names
    priors = [pyabc.RV(p.dist.name, *p.args, **p.kwds) for p in task.priors]
    abc = pyabc.ABCSMC(
        lambda params: {"x": task.simulate(np.array([params[name] for name in names]), rng)},
        pyabc.Distribution(**dict(zip(names, priors, strict=True))),
        pyabc.PNormDistance(p=2),
        population_size=100,
        sampler=pyabc.sampler.SingleCoreSampler(),
    )
    with tempfile.TemporaryDirectory() as scratch:
        abc.new(f"sqlite:///{scratch}/abc.db", {"x": data})
        abc.history.stores_sum_stats = False
        history = abc.run(max_total_nr_simulations=budget)
        (particles, weights), spent = history.get_distribution(), history.total_nr_simulations
    # The score needs 10,000 distinct draws, so they come from pyABC's own kernel density.
    density = pyabc.MultivariateNormalTransition()
    density.fit(particles[names], weights)
    drawn = rng.choice(particles[names].to_numpy(), 100 * DRAWS, p=weights / weights.sum())
    drawn += rng.multivariate_normal(np.zeros(len(names)), density.cov, len(drawn))
    low, high = np.array(list(task.ranges().values())).T
    return drawn[((drawn >= low) & (drawn <= high)).all(axis=1)][:DRAWS], spent


METHODS = {"calibrate": ours, "pyabc": smc_abc}


def c2st(reference, draws, classifier):
    """The accuracy with which one of the CLASSIFIERS tells the draws from the reference."""
    from sklearn.model_selection import KFold, cross_val_score
    from sklearn.neural_network import MLPClassifier

    count, folds, stops_early = CLASSIFIERS[classifier]
    reference, draws = reference[:count], draws[:count]
    rows = (np.vstack([reference, draws]) - reference.mean(axis=0)) / reference.std(axis=0)
    labels = np.r_[np.zeros(len(reference)), np.ones(len(draws))]
    layers = (10 * rows.shape[1],) * 2
    network = MLPClassifier(layers, max_iter=10_000, early_stopping=stops_early, random_state=1)
    splits = list(islice(KFold(5, shuffle=True, random_state=1).split(rows), folds))
    return cross_val_score(network, rows.astype(np.float32), labels, cv=splits).mean()


def measure(folder, method, task, number, budget, classifier):
    """The C2ST, CPU seconds and simulations of one run."""

    def run():
        data, started = read(folder, task, number, "observation.csv"), time.process_time()
        draws, spent = METHODS[method](TASKS[task], data, budget, number)
        return {"draws": draws, "seconds": time.process_time() - started, "simulations": int(spent)}

    def score():
        reference = read(folder, task, number, "reference_posterior_samples.csv.bz2")
        return {"c2st": float(c2st(reference, found["draws"], classifier))}

    name = f"{method}-{task}-{number}-{budget}"
    found = cached(name, run)
    return cached(f"{name}-{classifier}", score)["c2st"], found["seconds"], found["simulations"]


def best_published(folder, task, numbers, budget):
    """The least mean score of any of the paper's eight methods on these observations."""
    scores = defaultdict(list)
    with (folder / "published_c2st.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            is_ours = (row["task"], int(row["simulations"])) == (task, budget)
            if is_ours and int(row["observation"]) in numbers:
                scores[row["algorithm"]].append(float(row["c2st"]))
    return min(map(np.mean, scores.values()), default=np.nan)


def report(folder, methods, tasks, numbers, budget, classifier):
    titles = [f"{method} | CPU s | Simulations" for method in methods]
    print("| Task | Best published |", " | ".join(titles), "|")
    print("|---" * (2 + 3 * len(methods)) + "|")

    def show(title, row):
        cells = [f"{c:.3f} | {s:.1f} | {n:,.0f}" for c, s, n in np.reshape(row[1:], (-1, 3))]
        print(f"| {title} | {row[0]:.3f} |", " | ".join(cells), "|", flush=True)

    rows = []
    for task in tasks:
        run = partial(measure, folder, task=task, budget=budget, classifier=classifier)
        means = [np.mean([run(method, number=n) for n in numbers], axis=0) for method in methods]
        rows.append(np.r_[best_published(folder, task, numbers, budget), *means])
        show(task, rows[-1])
    show("mean", np.mean(rows, axis=0))
