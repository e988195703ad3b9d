"""A sweep's steps in the life cycle: run its design, or ever finer ones until they settle."""

from __future__ import annotations

from typing import Any

from calibrate.core.errors import InputError
from calibrate.core.plain import plain
from calibrate.kinds.sweep.design import Design
from calibrate.kinds.sweep.moments import unsettled
from calibrate.kinds.sweep.plan import SweepPlan
from calibrate.kinds.sweep.records import TABLES, Records
from calibrate.kinds.sweep.result import SweepResult, read_result
from calibrate.kinds.sweep.runner import Runner
from calibrate.kinds.sweep.survey import survey
from calibrate.runtime.dispatch import Dispatcher, Witness
from calibrate.runtime.lifecycle import Run
from calibrate.runtime.progress import Advance
from calibrate.runtime.store import Store


class SweepRun(Run[SweepPlan, SweepResult]):
    tables = TABLES

    def __init__(self, plan: SweepPlan, store: Store, dispatcher: Dispatcher) -> None:
        super().__init__(plan, store, dispatcher)
        self._records = Records(store)
        self._runner = Runner(plan, store, dispatcher)
        groups = _describe(plan.design)["groups"]
        self._request = plain({"groups": groups, "tolerance": plan.tolerance})

    def is_complete(self) -> bool:
        return self._request == self.store.get("request") and self.store.get("finished")

    def size(self) -> int:
        return self.plan.design.n_simulations

    def execute(self, advance: Advance) -> None:
        plan, store = self.plan, self.store
        store.put(request=self._request, finished=False)
        designs = plan.design.refinements() if plan.tolerance else [plan.design]
        for count, design in enumerate(designs, start=1):
            store.put(rounds=[_describe(each) for each in designs[:count]])
            self._runner.complete(design, advance)
            if plan.tolerance and count < len(designs):
                steps = survey(store, designs[:count]).steps
                if not unsettled(steps, plan.tolerance, design.is_lattice):
                    break
        if not self.any_success():
            raise InputError(
                "no point of the design meets the constraints: loosen them, or add points"
            )
        store.put(finished=True)

    def result(self) -> SweepResult:
        return read_result(self.store, self.plan.space)

    def n_stored(self) -> int:
        return self._records.count()

    def any_success(self) -> bool:
        return self._records.any_success()

    def witnesses(self) -> list[Witness]:
        return self._runner.witnesses()


def _describe(design: Design) -> dict[str, Any]:
    return {"grid": design.grid, "groups": [group._asdict() for group in design.groups]}


run_study = SweepRun.carry_out
