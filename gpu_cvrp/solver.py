"""`solve`: runs a method within a budget and reports its best plan."""

import math
import numbers
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from .errors import InputError, whole_number
from .evaluator import Evaluator
from .instance import Instance
from .memory import require_memory
from .methods import DEFAULT_METHOD, method_class
from .methods.base import Budget, Method, TimeUp
from .operators import INFEASIBLE
from .plans import to_plans, to_routes
from .solution import Solution
from .solvable import require_solvable

DEFAULT_SECONDS = 10.0


class Progress(NamedTuple):
    """What a callback gets after each generation."""

    generation: int
    seconds: float
    fraction: float  # of the budget that is spent
    cost: float  # of the best feasible plan so far; inf while there is none


@dataclass(frozen=True, kw_only=True)
class Result(Solution):
    backend: str
    method: str
    seed: int
    population: int
    generations: int
    seconds: float  # without loading and compiling the operators
    history: list[Progress]  # at each improvement


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. `result` holds the best plan so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def solve(
    instance: Instance,
    *,
    method: str = DEFAULT_METHOD,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    population: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    initial: Solution | Sequence[Sequence[int]] | None = None,
    callback: Callable[[Progress], object] | None = None,
    **options: Any,
) -> Result:
    """Search until `time_limit` seconds or `generations` are spent: 10 seconds if neither is given.

    `initial` is a plan to start from; the result is never worse than a feasible one. `callback` stops the
    run by returning a true value. `options` go to the method. A run that ends by `generations` gives the
    same plan for the same seed and population on every back end.
    """
    kind = method_class(method)
    settings = kind.options_type.checked(options)
    budget = _budget(time_limit, generations)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    population = None if population is None else whole_number("population", population, 1, 2**31 - 1)
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}: see read_instance")
    began = time.perf_counter()
    require_solvable(instance)
    routes = initial.routes if isinstance(initial, Solution) else initial
    start = None if routes is None else Solution.from_routes(instance, routes)
    preparing = time.perf_counter() - began

    evaluator = Evaluator(instance, backend, threads)
    search = (
        kind(evaluator._operators, budget, seed, population, settings) if instance.num_customers else None
    )
    history: list[Progress] = []

    def result() -> Result:
        found = Solution.from_routes(instance, to_routes(search.best.plan) if search else [])
        keeps_start = start is not None and start.feasible and (start.cost < found.cost or not found.feasible)
        return Result(
            **vars(start if keeps_start else found),
            backend=evaluator.backend,
            method=method,
            seed=seed,
            population=search.population if search else 0,
            generations=search.generation if search else 0,
            seconds=budget.elapsed(),
            history=history,
        )

    if search is None:
        return result()
    needed = search.population * kind.bytes_per_customer * instance.num_customers
    require_memory(f"a population of {search.population:,}", needed, evaluator._backend)
    search.warm_up()
    evaluator._backend.between_chunks = search.check_time
    budget.started = time.perf_counter() - preparing
    try:
        with suppress(TimeUp):
            _run(search, evaluator, start, history, callback)
    except KeyboardInterrupt:
        if search.best is None:
            raise
        raise Interrupted(result()) from None
    _record(search, history)
    return result()


def _budget(time_limit: float | None, generations: int | None) -> Budget:
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and 0 <= time_limit < math.inf):
        raise InputError(f"the time limit must be a finite number of seconds, at least 0, not {time_limit!r}")
    if generations is None:
        return Budget(DEFAULT_SECONDS if time_limit is None else time_limit, None)
    return Budget(time_limit, whole_number("generations", generations, 0))


def _run(
    search: Method,
    evaluator: Evaluator,
    start: Solution | None,
    history: list[Progress],
    callback: Callable[[Progress], object] | None,
) -> None:
    plans = None
    if start is not None:
        plans = evaluator.repair(to_plans([start.routes]))
        search.offer(plans, search.ops.ranking(plans))
    search.start(plans)
    while True:
        progress = _record(search, history)
        if (callback is not None and callback(progress)) or search.budget.is_spent(search.generation):
            return
        search.advance()
        search.generation += 1


def _record(search: Method, history: list[Progress]) -> Progress:
    assert search.best is not None
    budget, key = search.budget, search.best.key
    cost = search.ops.instance._fixed.to_units(key) if key < INFEASIBLE else math.inf
    by_time = budget.elapsed() / budget.seconds if budget.seconds else 0.0
    spent = min(1.0, max(by_time, budget.progress(search.generation)))
    progress = Progress(search.generation, budget.elapsed(), spent, cost)
    if cost < (history[-1].cost if history else math.inf):
        history.append(progress)
    return progress
