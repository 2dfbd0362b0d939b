"""What `solve` reports for a batch."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from ..model.arrays import blocks
from ..model.metrics import METRICS, Floats, round_half_up
from ..model.plans import to_plans
from ..model.records.packed import Ints
from ..model.results import Result
from ..model.solution import to_solution
from .batch import Batch


class Outcome(NamedTuple):
    """The plans of instances that were solved together, on the host."""

    positions: Ints  # in their batch
    plans: Any
    feasible: Any
    facts: dict[str, Any]  # the fields that a Result has beyond a Solution's
    result: Result | None = None  # of a lone instance that has one already

    @staticmethod
    def of(position: int, result: Result) -> Outcome:
        return Outcome(np.array([position]), to_plans([result]), np.array([result.feasible]), {}, result)


class Results(Sequence[Result]):
    """A Result for each instance. One that has no solution has no routes, and says why in `violations`.

    costs     (instances,), and inf for those without a feasible plan.
    feasible  (instances,)
    plans     int16 (instances, width), as an Evaluator takes them.
    seconds   for the whole batch, without loading and compiling the operators.
    """

    def __init__(self, batch: Batch, outcomes: Iterable[Outcome], seconds: float) -> None:
        """An instance's last outcome counts."""
        self._batch, self._outcomes, self.seconds = batch, list(outcomes), seconds
        self._source, self.feasible = np.zeros(len(batch), np.int64), np.zeros(len(batch), bool)
        self.plans = np.zeros((len(batch), max(one.plans.shape[1] for one in self._outcomes)), np.int16)
        for at, (positions, plans, feasible, _, _) in enumerate(self._outcomes):
            self._source[positions], self.feasible[positions], self.plans[positions] = at, feasible, 0
            self.plans[positions, : plans.shape[1]] = plans

    def __len__(self) -> int:
        return len(self._batch)

    def __repr__(self) -> str:
        return f"<Results: {self.feasible.sum()} of {len(self)} feasible>"

    @overload
    def __getitem__(self, index: int) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...

    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        instance, outcome = self._batch[index], self._outcomes[self._source[index]]
        if outcome.result is not None:
            return outcome.result
        return Result(**vars(to_solution(instance, self.plans[index])), **outcome.facts, history=[])

    def _generations(self) -> Ints:
        each = [one.result.generations if one.result else one.facts["generations"] for one in self._outcomes]
        return np.array(each)[self._source]

    @cached_property
    def costs(self) -> Floats:
        costs = np.full(len(self), np.inf)
        for rows in blocks(len(self), self.plans.shape[1]):
            costs[rows] = list(map(math.fsum, self._legs(rows)))
        return np.where(self.feasible, costs, np.inf)

    def _legs(self, rows: slice) -> list[list[float]]:
        """From the instances' own numbers."""
        stops, part = np.pad(self.plans[rows], ((0, 0), (1, 1))), self._batch._take(rows, on_host=True)
        if part._block is None or part._block.form.has_matrix or part._rounding == "dimacs":
            return [
                [to_solution(one, row).cost]
                if one._rules.stated or (one.rounding == "dimacs" and not one.split_deliveries)
                else one.distance(row[:-1], row[1:]).tolist()
                for one, row in zip(part, stops, strict=True)
            ]
        places = part._block.xy.reshape(len(stops), -1, 2)[np.arange(len(stops))[:, None], stops]
        legs = METRICS["EUC_2D"].measure(places[:, :-1], places[:, 1:])
        return list((round_half_up(legs) if part._block.form.rounds else legs).tolist())
