"""The [posterior] table of a study file."""

from __future__ import annotations

from fnmatch import fnmatchcase
from typing import Any

from calibrate.config.file import Study
from calibrate.config.paths import locate
from calibrate.config.tables import Table, parse
from calibrate.core.checks import is_number
from calibrate.core.errors import InputError, suggest
from calibrate.core.ranges import Choice
from calibrate.kinds.posterior.plan import PosteriorPlan, make_plan

EXAMPLE = '{ distribution = "lognorm", s = 0.2, scale = 0.125 }'


class PosteriorTable(Table):
    """The arguments of `posterior` that a file can give."""

    noise: str = "loss"
    budget: int | float = 2000
    seed: int = 0
    priors: dict[str, Any] | None = None
    constraints: str | list[str] | None = None
    start: str | None = None
    deterministic: bool | None = None
    time_limit: float | None = None
    timeout: float | None = None


def folder_suffix(study: Study, options: dict[str, Any]) -> str:
    """What tells this run's usual folder from the study's others."""
    return "posterior"


def plan_study(study: Study, **given: Any) -> tuple[PosteriorPlan, PosteriorTable]:
    """The study's posterior. What is `given` takes the place of the file's settings."""
    # These describe the model, not the search for its best point.
    search = study.table("search")
    shared = {
        key: search[key] for key in ("constraints", "deterministic", "timeout") if key in search
    }
    table = parse(PosteriorTable, {**shared, **study.table("posterior"), **given}, "posterior")
    priors = {
        name: prior if _is_choice(study, name) else _distribution(name, prior)
        for name, prior in (table.priors or {}).items()
    }
    plan = make_plan(
        study.simulate,
        study.ranges,
        study.objective,
        fixed=study.fixed,
        priors=priors,
        noise=table.noise,
        budget=table.budget,  # type: ignore[arg-type]  # 1e4 is a float in TOML
        seed=table.seed,
        constraints=table.constraints or (),
        start=None if table.start is None else locate(table.start, study.path.parent),
        deterministic=table.deterministic,
    )
    return plan, table


def _is_choice(study: Study, name: str) -> bool:
    """Either name may have a star that stands for every condition."""
    alike = (key for key in study.ranges if fnmatchcase(key, name) or fnmatchcase(name, key))
    return isinstance(study.ranges.get(name) or study.ranges.get(next(alike, "")), Choice)


def _distribution(name: str, given: Any) -> Any:
    """The distribution of `scipy.stats` that a table names, with its arguments."""
    from scipy import stats

    key = f"posterior.priors.{name}"
    if not isinstance(given, dict) or not isinstance(given.get("distribution"), str):
        raise InputError(
            f"{key} is not valid: give a table such as {EXAMPLE}, and quote a name with a dot"
        )
    arguments = dict(given)
    kind = arguments.pop("distribution")
    kinds = stats.rv_continuous | stats.rv_discrete
    known = {word: each for word, each in vars(stats).items() if isinstance(each, kinds)}
    if kind not in known:
        raise InputError(f"{key}: scipy.stats has no {kind!r}: {suggest(kind, known)}")
    shapes = (known[kind].shapes or "").replace(",", " ").split()
    optional = ["loc", "scale"] if isinstance(known[kind], stats.rv_continuous) else ["loc"]
    if not set(shapes) <= arguments.keys() <= {*shapes, *optional}:
        wanted = ", ".join([*shapes, *(f"optionally {word}" for word in optional)])
        if kind == "norm":
            wanted = "its mean as loc and its standard deviation as scale"
        raise InputError(f"{key}: {kind} takes SciPy's names for its arguments: give {wanted}")
    for word, value in arguments.items():
        if not is_number(value):
            raise InputError(f"{key}.{word} = {value!r} is not valid: give a number")
    return known[kind](**arguments)
