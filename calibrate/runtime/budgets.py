"""The life cycle of a study that spends a budget, and can go on later with a larger one."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, TypeVar

from calibrate.core.errors import InputError
from calibrate.runtime.dispatch import Dispatcher, Witness
from calibrate.runtime.ledger import Diverged, Ledger
from calibrate.runtime.lifecycle import AnyResult, Plan, Run
from calibrate.runtime.progress import Advance
from calibrate.runtime.simulations import TABLE, Simulations
from calibrate.runtime.store import Store

Answer = dict[str, Any]


class BudgetedPlan(Plan):
    budget: int


AnyPlan = TypeVar("AnyPlan", bound=BudgetedPlan)


class BudgetedRun(Run[AnyPlan, AnyResult]):
    """Spends each of the folder's budgets in turn. One that has been spent is never replayed.

    Its notes are `budgets`; `answer`, once finished; and `settled`, how many budgets are spent,
    with the answer of the last.
    """

    tables = TABLE

    def __init__(self, plan: AnyPlan, store: Store, dispatcher: Dispatcher) -> None:
        super().__init__(plan, store, dispatcher)
        self.simulations = Simulations(store, plan.space)
        self.budgets: list[int] = store.get("budgets", [])
        if self.budgets and plan.budget < self.budgets[-1] and not self._has_answer():
            self.budgets.pop()  # an unfinished one may still be made smaller
        if self.budgets and plan.budget < self.budgets[-1]:
            raise InputError(
                f"{store.folder} holds this study with a budget of {self.budgets[-1]:,}: "
                "give at least that, or use another folder"
            )
        goes_on = self._has_answer() and self.ended_too_soon(store.get("answer"))
        if plan.budget not in self.budgets or goes_on:
            self.budgets.append(plan.budget)

    @abstractmethod
    def spend(self, ledger: Ledger, leg: int, earlier: Answer | None, advance: Advance) -> Answer:
        """Go from `ledger.adopted` to `self.budgets[leg]` simulations in all, and give JSON.

        `earlier` is the answer that the adopted simulations led to, if they did. This must depend
        on its arguments and the plan alone, because it is replayed to resume.
        """

    def ended_too_soon(self, answer: Answer) -> bool:
        """Whether the plan asks for more than a finished `answer` gave, with the same budget."""
        return False

    def is_complete(self) -> bool:
        return self.budgets == self.store.get("budgets") and self._has_answer()

    def size(self) -> int:
        return self.plan.budget

    def execute(self, advance: Advance) -> None:
        store = self.store
        if self._has_answer():
            self._settle(len(store.get("budgets")), store.get("answer"))
        store.put(budgets=self.budgets, answer=None)
        first, answer = store.get("settled", (0, None))
        for leg in range(first, len(self.budgets)):
            if leg > first:
                self._settle(leg, answer)
            try:
                answer = self._attempt(leg, answer, advance)
            except Diverged:
                self._adopt_what_is_stored()
                answer = self._attempt(leg, answer, advance)
            if answer["cut_short"]:
                break
        store.put(answer=answer)

    def n_stored(self) -> int:
        return self.simulations.count() + self.store.get("repeats", 0)

    def any_success(self) -> bool:
        return self.simulations.any_success()

    def witnesses(self) -> list[Witness]:
        return self.simulations.witnesses()

    def _attempt(self, leg: int, earlier: Answer | None, advance: Advance) -> Answer:
        ledger = Ledger(self.store, self.simulations, self.dispatcher)
        is_current = earlier and earlier["n_simulations"] == ledger.spent
        answer = self.spend(ledger, leg, earlier if is_current else None, advance)
        ledger.close()
        return {**answer, "n_simulations": ledger.spent, "cut_short": ledger.cut_short}

    def _has_answer(self) -> bool:
        answer = self.store.get("answer")
        return answer is not None and not answer["cut_short"]

    def _settle(self, legs: int, answer: Answer) -> None:
        self.store.put(adopted=self.simulations.count(), settled=(legs, answer))

    def _adopt_what_is_stored(self) -> None:
        self.store.database.rollback()  # whatever the replay wrote of its own path
        self.store.put(adopted=self.simulations.count(), spare=[])
        self.dispatcher.warn(
            "This run could not be retraced, as happens after an upgrade or with a smaller budget, "
            f"so it went on from the {self.n_stored():,} stored simulations and counted them "
            "against its budget. The answer may differ from that of an unbroken run."
        )
