"""The life cycle of every kind of study: open the folder, check it, run or resume, write."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, Generic, Protocol, TypeVar
from weakref import WeakValueDictionary

from threadpoolctl import threadpool_limits

from calibrate.core.constraints import Constraints
from calibrate.core.errors import InputError
from calibrate.core.plain import plain
from calibrate.core.provenance import versions
from calibrate.core.space import Space
from calibrate.models.model import Model
from calibrate.models.stored import about_values
from calibrate.runtime.dispatch import Dispatcher, Witness
from calibrate.runtime.execution import Execution
from calibrate.runtime.fingerprint import same_code
from calibrate.runtime.folder import open_store, write_products
from calibrate.runtime.progress import Advance, progress_bar, say
from calibrate.runtime.seeding import is_built_in
from calibrate.runtime.store import Store
from objectives.base import Objective
from objectives.former import former_digests

_TOLD: WeakValueDictionary[int, Objective] = WeakValueDictionary()
"""By identity, as a user's objective may not be hashable."""


class Plan(ABC):
    """All that decides the answer of a study, checked before anything runs."""

    kind: ClassVar[str]
    models: tuple[Model, ...]
    space: Space
    objective: Objective | None
    constraints: Constraints
    seed: int

    @abstractmethod
    def work(self) -> Callable[[Any], Any]:
        """What a worker does with one task."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """What tells this study from others of its kind, beyond the fields above."""

    def describe(self) -> dict[str, Any]:
        """JSON that tells this study from others. How far it is taken is no part of it."""
        described = {
            "kind": self.kind,
            "model": self.models[0].describe(),
            "parameters": self.space.describe(),
            "objective": self.objective and self.objective.describe(),
            "seed": self.seed,
            **self.settings(),
        }
        if self.constraints:
            described["constraints"] = self.constraints.describe()
        return plain(described)

    def compared_with(self, stored: dict[str, Any]) -> dict[str, Any]:
        """`describe`, made equal to the `stored` one wherever a difference does not count."""
        return self.describe()

    def about(self) -> dict[str, Any]:
        """What a report needs, and a study's identity does not."""
        model, notes = self.models[0], self.objective.notes() if self.objective else ()
        return {
            "model": model.name,
            "units": model.units(),
            "notes": plain(notes),
            "choices": self.space.spell_choices(),
            **about_values(model),
        }

    def code(self) -> list[Any]:
        """What `describe` cannot capture."""
        parts = [part for model in self.models for part in model.code()]
        return [*parts, *(self.objective.functions() if self.objective else ())]


class Saved(Protocol):
    def save(self, folder: Any) -> None: ...


AnyPlan = TypeVar("AnyPlan", bound=Plan)
AnyResult = TypeVar("AnyResult", bound=Saved)


class Run(ABC, Generic[AnyPlan, AnyResult]):
    """One attempt at a plan, in its store. A kind of study fills in the steps."""

    tables: ClassVar[str]
    """The SQL that makes its tables."""

    def __init__(self, plan: AnyPlan, store: Store, dispatcher: Dispatcher) -> None:
        """Raises InputError if the store cannot be taken further as planned. Writes nothing."""
        self.plan, self.store, self.dispatcher = plan, store, dispatcher

    @classmethod
    def carry_out(
        cls, plan: AnyPlan, execution: Execution, source: Mapping[str, str] | None = None
    ) -> AnyResult:
        """Run or resume `plan`. `source` has a study file's `name`, `text` and `command`."""
        if plan.objective and execution.progress:
            _tell_notes(plan.objective)
        if plan.objective and plan.models[0].is_deterministic(plan.space.parameters):
            plan.objective.check_deterministic()
        folder = execution.folder
        with (
            execution.pool(plan.work()) as pool,
            open_store(folder, plan.describe(), cls.tables, partial(_compared, plan)) as store,
        ):
            run = cls(plan, store, Dispatcher(pool, store, execution))
            with same_code(store, run._code(), lambda: run.dispatcher.reproduces(run.witnesses())):
                if stored := run.n_stored():
                    execution.tell(f"Going on from the {stored:,} simulations in {execution.out}.")
                else:  # only a new run, so that one from the first release can be retraced
                    store.put(seeding_unchecked=True)
                if not run.is_complete():
                    store.put(about={**plan.about(), "source": source, "versions": versions()})
                    for sentence in plan.objective.warnings() if plan.objective else ():
                        run.dispatcher.warn(sentence)
                    with progress_bar(run.size(), "simulations", execution.progress) as advance:
                        run._execute_or_abandon(advance)
            result = run.result()
            write_products(folder, result.save)
        return result

    @abstractmethod
    def is_complete(self) -> bool:
        """Whether the store holds all that the plan asks for."""

    @abstractmethod
    def size(self) -> int:
        """The simulations that the progress bar counts up to."""

    @abstractmethod
    def execute(self, advance: Advance) -> None:
        """Simulate what the store lacks, and store the answer."""

    @abstractmethod
    def result(self) -> AnyResult:
        """The result, from the store alone."""

    @abstractmethod
    def n_stored(self) -> int:
        """How many simulations the store holds."""

    @abstractmethod
    def any_success(self) -> bool:
        """Whether any of them gave a result."""

    @abstractmethod
    def witnesses(self) -> list[Witness]:
        """A few of them, to try changed code against."""

    def _code(self) -> list[Any]:
        """The first release may have paired runs with data otherwise, which is like new code."""
        plan, objective = self.plan, self.plan.describe()["objective"]
        is_old = self.store.get("seeding_unchecked") is None and self.n_stored()
        has_curves = plan.objective and plan.objective.observed()
        may_mix = is_old and has_curves and not self.is_complete()
        is_reread = objective != self.store.get("study")["objective"]
        if is_reread or (may_mix and not is_built_in(plan.models[0])):
            return [*plan.code(), json.dumps(objective)]
        return plan.code()

    def _execute_or_abandon(self, advance: Advance) -> None:
        import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

        try:
            # A threaded BLAS rounds by the number of cores, and competes with the workers.
            with threadpool_limits(1):
                self.execute(advance)
        except BaseException as error:
            is_hopeless = isinstance(error, InputError) or not self.any_success()
            if is_hopeless and not self.dispatcher.under_way:
                self.store.put(abandoned=True)  # leaves the folder to the corrected study
            raise


def _tell_notes(objective: Objective) -> None:
    """Say how the data were read: once, though a fit, a posterior and predictions share them."""
    if id(objective) not in _TOLD:
        _TOLD[id(objective)] = objective
        for note in objective.notes():
            say(note)


def _compared(plan: Plan, stored: dict[str, Any]) -> dict[str, Any]:
    """`plan.compared_with`, which also knows data by the digests of the first release."""
    study = plan.compared_with(stored)
    if study["objective"] == stored.get("objective"):
        return study
    text, old = json.dumps(study["objective"]), json.dumps(stored.get("objective"))
    for digest, former in former_digests(plan.objective).items():
        text = text.replace(digest, former) if former in old else text
    return {**study, "objective": json.loads(text)}
