"""All that fixes a run, apart from its instance and its device."""

import math
import numbers
from dataclasses import asdict
from typing import Any, NamedTuple

from ..errors import InputError, whole_number
from ..evaluator.evaluator import Evaluator
from ..model.instance import Instance, require_plain
from .methods import DEFAULT_METHOD, method_class
from .methods.base import Budget, Method

DEFAULT_SECONDS = 10.0


class Settings(NamedTuple):
    method: str
    seed: int
    population: int | None
    options: dict[str, Any]  # every option of the method, defaults included
    time_limit: float | None
    generations: int | None

    def budget(self) -> Budget:
        return Budget(self.time_limit, self.generations)

    def open(self, instance: Instance, backend: str, threads: int | None) -> Method:
        kind, operators = (
            method_class(self.method, instance.split_deliveries),
            Evaluator(instance, backend, threads),
        )
        if instance._rules.is_day:
            from .methods.working_day import FewestRoutes, WorkingDay

            kind = FewestRoutes if instance.fewest_routes else WorkingDay
        options = kind.options_type.checked(self.options)
        return kind(instance, operators._operators, self.budget(), self.seed, self.population, options)


def settle(instance: Instance, given: dict[str, Any], options: dict[str, Any]) -> Settings:
    """Check `solve`'s arguments, and fill in those that are None."""
    method, seed, population, time_limit, generations = (
        given[name] for name in ("method", "seed", "population", "time_limit", "generations")
    )
    method = DEFAULT_METHOD if method is None else method
    kind = method_class(method, instance.split_deliveries)
    if method != DEFAULT_METHOD:
        require_plain(instance, f"the method {method}")
    if time_limit is not None and not (
        isinstance(time_limit, numbers.Real) and 0 <= float(time_limit) < math.inf
    ):
        raise InputError(f"the time limit must be a finite number of seconds, at least 0, not {time_limit!r}")
    if time_limit is None and generations is None:
        time_limit, generations = DEFAULT_SECONDS, kind.paper_generations
    return Settings(
        method,
        0 if seed is None else whole_number("seed", seed, 0, 2**64 - 1),
        None if population is None else whole_number("population", population, 1, 2**31 - 1),
        asdict(kind.options_type.checked(options)),
        None if time_limit is None else float(time_limit),
        None if generations is None else whole_number("generations", generations, 0),
    )
