"""What `solve` reports for a batch."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from ..model.arrays import blocks
from ..model.instance import Instance
from ..model.metrics import METRICS, Floats, round_half_up
from ..model.plans import to_plans
from ..model.records.packed import Ints
from ..model.records.unpacked import OPEN_ROUTES
from ..model.results import Result
from ..model.solution import to_solution
from .batch import Batch
from .members import has_block_rules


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
        plans, part = self.plans[rows], self._batch._take(rows, on_host=True)
        if (block := part._block) is None or block.form.has_matrix or part._rounding == "dimacs":
            return list(map(_legs_alone, part, plans))
        places, owners = block.xy.reshape(len(plans), -1, 2), np.arange(len(plans))[:, None]
        origins, destinations = _ends_of_legs(plans, ~block.has(OPEN_ROUTES)[:, None])
        legs = METRICS["EUC_2D"].measure(places[owners, origins], places[owners, destinations])
        return list((round_half_up(legs) if block.form.rounds else legs).tolist())


def _ends_of_legs(plans: Any, returns: Any) -> tuple[Any, Any]:
    """For plans in which each type of vehicle has the number of its depot. A leg that is not driven goes nowhere."""
    stops = np.pad(plans, ((0, 0), (1, 1)))
    before, after = stops[:, :-1], stops[:, 1:]
    opened_at = np.maximum.accumulate(np.arange(before.shape[1]) * (before <= 0), axis=1)
    depots = -np.take_along_axis(before, opened_at, axis=1)
    origins = np.where(before > 0, before, depots)
    return origins, np.where(after > 0, after, np.where(returns, depots, origins))


def _legs_alone(one: Instance, plan: Any) -> list[float]:
    if not has_block_rules(one) or (one.rounding == "dimacs" and not one.split_deliveries):
        return [to_solution(one, plan).cost]
    return list(one.distance(*_ends_of_legs(plan[None], one._rules.types[0].returns))[0].tolist())
