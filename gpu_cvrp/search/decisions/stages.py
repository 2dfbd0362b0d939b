"""Several searches, one after another, within one time limit."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from ...model.instance import Instance
from ...model.results import Interrupted, Progress, Result
from ...model.solution import Solution
from .. import solver
from ..run import Callback
from ..settings import DEFAULT_SECONDS
from .objective import minimising, serving_the_same


class Plan(NamedTuple):
    instance: Instance
    result: Result
    reasons: dict[int, str]  # why each required customer is left out, where that is allowed

    def with_routes_of(self, other: Result) -> "Plan":
        """The plan that a search on a changed instance has found, costed and checked for this one."""
        return self._replace(result=replace(other, **vars(other._again(self.instance))))


class Stages:
    """`search` holds the arguments of `solve`. The stages share its time limit, and each has all its generations."""

    def __init__(self, search: dict[str, Any], callback: Callback | None, objective: str | None) -> None:
        self.objective = objective
        self.search, self.callback, self.time_limit = search, callback, search.get("time_limit")
        if self.time_limit is None and search.get("generations") is None:
            self.time_limit = DEFAULT_SECONDS
        self.seconds, self.generations, self.fraction, self.is_interrupted = 0.0, 0, 0.0, False

    def aimed(self, instance: Instance, plan: Plan) -> Instance:
        """With the objective in place of its costs. Prizes are money, so the plan settles who is served."""
        if self.objective is None:
            return instance
        return minimising(serving_the_same(instance, plan.result, 0), self.objective)

    def run(
        self, instance: Instance, share: float, initial: Solution | None, gives_up: bool = False
    ) -> Result:
        """A search for this `share` of the time that is left. With `gives_up`, it ends halfway if it has no plan.

        An interrupted search returns its best plan, and the next one raises the interrupt again.
        """
        if self.is_interrupted:
            raise KeyboardInterrupt
        before = self.fraction

        def watch(progress: Progress) -> bool:
            self.fraction = before + (1 - before) * share * progress.fraction
            if self.callback:
                self.callback(progress._replace(fraction=self.fraction))
            return gives_up and progress.fraction >= 0.5 and progress.cost == math.inf

        limit = None if self.time_limit is None else share * max(0.0, self.time_limit - self.seconds)
        try:
            result = solver.solve(
                instance, initial=initial, callback=watch, **{**self.search, "time_limit": limit}
            )
        except Interrupted as interrupt:
            result, self.is_interrupted = interrupt.result, True
        self.seconds, self.generations = self.seconds + result.seconds, self.generations + result.generations
        return result
