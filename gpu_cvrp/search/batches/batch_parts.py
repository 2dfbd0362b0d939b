"""Divides a batch into the parts that are solved together, and solves them in turn within one budget."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...batch.batch import Batch
from ...batch.results import Outcome
from ...batch.stack import stack
from ...engine.backends import Array
from ...engine.operators import Operators
from ...engine.packer import Packer
from ...engine.rich import stacked_operators
from ...errors import InputError
from ...evaluator.scopes import CHUNK_BYTES, BatchScope, as_run, opened_backend, packed_bytes
from ...evaluator.solvable import require_solvable
from ...model.arrays import host_array
from ...model.records.packed import Ints
from ...model.records.problem import INFEASIBLE, blank_problem
from ...model.results import Interrupted, Progress, Result
from ...model.solution import to_solution
from ...stopwatch import Stopwatch
from ..checkpoint import CheckpointFile
from ..methods import DEFAULT_METHOD, sizing
from ..methods.base import TimeUp
from ..methods.ruin_recreate import OPERATORS, USUAL_SIZE, RuinRecreateOptions
from ..methods.stacked import StackedRuinRecreate
from ..run import solve_instance
from ..settings import Settings
from .batch_checkpoint import Finished

LARGEST_STACKED = sizing.PART_CUSTOMERS[
    0
]  # a larger instance is cut into parts, and keeps a device busy alone
WAVE_INSTANCES = 64  # for each worker, so that few wait at the end of a generation
WAVE_SECONDS = 2.0  # at least, so that the work between generations takes a small share
WAVE_BYTES, POPULATION_BYTES = 4 * CHUNK_BYTES, 500  # in all, and for each customer


class BatchPart(NamedTuple):
    """Instances of like size and route length, or else one that is solved by itself."""

    positions: Ints  # in the batch
    n: int  # the most customers in its group
    start: Any = None  # a plan for each; None for a lone instance
    warmth: float = 1.0
    first: int = 0  # in its group
    is_given: bool = False  # whether `start` comes from the user's own plans
    initial: Any = None  # the user's plan for a lone instance

    def sliced(self, rows: slice) -> BatchPart:
        start = None if self.start is None else self.start[rows]
        return self._replace(positions=self.positions[rows], start=start, first=self.first + rows.start)

    @property
    def weight(self) -> int:
        """For its share of the time."""
        return len(self.positions) * max(1, self.n)


def taken(batch: Batch, positions: Ints, on_host: bool = False) -> Batch:
    return batch._take(as_run(positions), on_host)


def _classes(values: Any) -> Any:
    """Equal within a factor of 1.4."""
    return np.rint(2 * np.log2(values)).astype(int)


class Work:
    """`asked` holds `solve`'s arguments and options, for instances that are solved alone. `callback` may stop it."""

    def __init__(
        self,
        batch: Batch,
        settings: Settings,
        asked: tuple[dict[str, Any], dict[str, Any]],
        device: tuple[str, int | None],
        callback: Callable[[Progress], object] | None,
    ) -> None:
        self.batch, self.settings, self.asked, self.callback = batch, settings, asked, callback
        self.backend, self.threads = opened_backend(device[0], blank_problem(), device[1]), device[1]
        self.outcomes: list[Outcome] = []
        self.costs = np.full(len(batch), np.inf)  # so far, and only for the callback
        self.is_stopped = self.is_interrupted = False
        self.ledger: tuple[Finished, CheckpointFile] | None = None  # if the run has a checkpoint
        self.stopwatch, self.generations, self.span = Stopwatch(), 0, (0.0, 0.0)

    def elapsed(self) -> float:
        return self.stopwatch.elapsed()

    def facts(self, **known: Any) -> dict[str, Any]:
        run = {"backend": self.backend.name, "method": self.settings.method, "seed": self.settings.seed}
        return {**run, "population": 0, "generations": 0, "seconds": 0.0, **known}

    def without_plan(self, position: int, why: str) -> Outcome:
        return Outcome.of(
            position, Result(routes=[], cost=math.inf, violations=[why], history=[], **self.facts())
        )

    def divide(self, initial: Any = None) -> list[BatchPart]:
        """Also gives every small instance a first plan, and sets aside those that provably have no solution.

        `initial` has a row to start from for each instance.
        """
        sizes, traits = self.batch.num_customers, self.batch._traits
        may_stack = ~traits.is_split & (self.settings.method == DEFAULT_METHOD)
        stacks = may_stack & (sizes > 0) & (sizes <= LARGEST_STACKED)
        classes = _classes(np.maximum(sizes, 1)) + 100 * traits.is_rich
        parts: list[BatchPart] = []
        for size_class in np.unique(classes[stacks]):
            parts += self.groups(np.flatnonzero(stacks & (classes == size_class)), initial)
        lone = filter(self.is_solvable, np.flatnonzero(~stacks).tolist())
        for position in lone:
            own = None if initial is None else initial[position]
            parts.append(BatchPart(np.array([position]), int(sizes[position]), initial=own))
        return parts if self.ledger is None else self.unfinished(parts, self.ledger[0])

    def unfinished(self, parts: list[BatchPart], finished: Finished) -> list[BatchPart]:
        """Takes the outcomes that a checkpoint has. In each part, they are those of its first instances."""
        for positions, facts in finished.groups():
            costs = self.costs[positions] = finished.costs[positions]
            self.outcomes.append(
                Outcome(positions, finished.plans[positions], costs < np.inf, self.facts(**facts))
            )
            self.stopwatch.set(finished.seconds)
        waiting = ((part, finished.generations[part.positions] == 0) for part in parts)
        return [part.sliced(slice(int(own.argmax()), None)) for part, own in waiting if own.any()]

    def finish(self, outcome: Outcome, costs: Any) -> None:
        """For instances whose turn is over, unless it was cut short."""
        if self.ledger is not None and not self.is_stopped:
            finished, file = self.ledger
            finished.add(outcome, np.where(outcome.feasible, costs, np.inf), self.elapsed())
            if file.is_due():
                finished.save_in(file)

    def groups(self, positions: Ints, initial: Any) -> Iterator[BatchPart]:
        is_given = initial is not None
        starts = initial[positions] if is_given else np.zeros((len(positions), 1), np.int16)
        plans, feasible, costs = self.first_plans(positions, starts)
        self.outcomes.append(Outcome(positions, plans, feasible, self.facts()))
        self.costs[positions] = np.where(feasible, costs, np.inf)
        solvable = feasible.copy()
        solvable[~feasible] = [self.is_solvable(position) for position in positions[~feasible].tolist()]
        sizes = self.batch._traits.highest[positions]
        routes = ((plans[:, :-1] > 0) & (plans[:, 1:] <= 0)).sum(axis=1)
        lengths = np.clip(_classes(sizes / np.maximum(routes, 1) / USUAL_SIZE), 0, 4)
        for length in np.unique(lengths[solvable]):
            rows = solvable & (lengths == length)
            yield BatchPart(
                positions[rows], int(sizes.max()), plans[rows], 2 ** (length / 4), is_given=is_given
            )

    def first_plans(self, positions: Ints, starts: Any) -> tuple[Any, Any, Any]:
        """The rows, completed by cheapest insertion; whether each is feasible; and its cost."""

        def build(ops: Operators, rows: Array) -> tuple[Array, ...]:
            ops.load(*OPERATORS)
            plans = ops.inserted(rows)
            return plans, ops.ranking(plans)

        many = BatchScope(taken(self.batch, positions), self.backend, None, for_search=True)
        plans, keys = many.apply(build, self.backend.asarray(starts))
        keys = host_array(keys)
        return host_array(plans), keys < INFEASIBLE, many.units_on_host.cost(keys)

    def is_solvable(self, position: int) -> bool:
        try:
            require_solvable(self.batch[position])
        except InputError as error:
            self.outcomes.append(self.without_plan(position, str(error)))
            return False
        return True

    def complete(self, parts: list[BatchPart]) -> None:
        """After a stop, only an instance that has no plan yet gets a turn, and no time."""
        limit, total, done = self.settings.time_limit, sum(part.weight for part in parts), 0
        for wave in [wave for part in parts for wave in self.waves(part, total)]:
            seconds = (
                None if limit is None else max(0.0, limit - self.elapsed()) * wave.weight / (total - done)
            )
            self.span, done = (done / total, wave.weight / total), done + wave.weight
            try:
                if wave.start is None:
                    self.solve_alone(wave, 0.0 if self.is_stopped else seconds)
                elif not self.is_stopped and seconds != 0:
                    self.solve_together(wave, seconds)
            except KeyboardInterrupt:
                if self.is_interrupted:
                    raise
                self.is_stopped = self.is_interrupted = True

    def waves(self, part: BatchPart, total: int) -> list[BatchPart]:
        count, limit = len(part.positions), self.settings.time_limit
        each = int(packed_bytes(taken(self.batch, part.positions[:1]), True)[0]) + POPULATION_BYTES * part.n
        fewest = math.ceil(WAVE_SECONDS / (limit or math.inf) * total / max(1, part.n))
        waves = -(
            -count // max(1, min(WAVE_BYTES // each, max(WAVE_INSTANCES * self.backend.workers, fewest)))
        )
        return [part.sliced(slice(count * at // waves, count * (at + 1) // waves)) for at in range(waves)]

    def report(self, fraction: float) -> bool:
        """Returns whether to stop."""
        self.generations += 1
        if self.callback is not None and not self.is_stopped:
            known = self.costs[self.costs < np.inf]
            done, mean = (
                self.span[0] + self.span[1] * fraction,
                float(known.mean()) if len(known) else math.inf,
            )
            self.is_stopped = bool(self.callback(Progress(self.generations, self.elapsed(), done, mean)))
        return self.is_stopped

    def solve_alone(self, part: BatchPart, seconds: float | None) -> None:
        def note(progress: Progress) -> bool:
            self.costs[position] = progress.cost
            self.stopwatch.set(spent + progress.seconds)
            return self.report(progress.fraction)

        spent, (given, options), device = self.elapsed(), self.asked, (self.backend.name, self.threads)
        given = {**given, "time_limit": seconds}
        instance = self.batch[position := int(part.positions[0])]
        initial = None if part.initial is None else to_solution(instance, part.initial)
        try:
            result = solve_instance(instance, given, options, device, note, initial=initial, in_batch=True)
        except Interrupted as interrupt:
            self.outcomes.append(Outcome.of(position, interrupt.result))
            raise
        self.outcomes.append(Outcome.of(position, result))
        self.stopwatch.set(spent + result.seconds)
        self.finish(self.outcomes[-1], result.cost)

    def opened(self, wave: BatchPart, settings: Settings) -> StackedRuinRecreate:
        batch: Any = taken(self.batch, wave.positions)
        traits = batch._traits
        dims = int((traits.loads + traits.limits_stops).max())
        packed = stack(batch, wave.n, dims, Packer(self.backend), for_search=True)
        operators = stacked_operators(packed, self.backend, wave.first)
        options = RuinRecreateOptions(**settings.options)
        search = StackedRuinRecreate(
            batch, operators, settings.budget(), settings.seed, settings.population, options
        )
        search.warmth, search.is_given = wave.warmth, wave.is_given
        search.warm_up()
        return search

    def solve_together(self, wave: BatchPart, seconds: float | None) -> None:
        spent = self.elapsed()
        search: Any = self.opened(wave, self.settings._replace(time_limit=seconds))
        budget = search.budget
        budget.stopwatch.set(self.elapsed() - spent)
        try:
            with suppress(TimeUp):
                search.start(self.backend.asarray(wave.start))
                while not budget.is_spent(search.generation) and not self.goes_no_further(search, wave):
                    search.step()
        finally:
            if search.best is not None:
                sizes = {
                    "population": search.population,
                    "sizes": search.sizes(),
                    "generations": search.generation,
                }
                facts = self.facts(seconds=budget.elapsed() / len(wave.positions), **sizes)
                plans, keys = host_array(search.best.plan), search.best.key
                self.outcomes.append(Outcome(wave.positions, plans, keys < INFEASIBLE, facts))
        if search.best is not None:
            self.finish(self.outcomes[-1], search.best.key / search.ops.stack.cost_scale)

    def goes_no_further(self, search: Any, wave: BatchPart) -> bool:
        if self.callback is not None:
            keys = search.best.key
            self.costs[wave.positions] = np.where(
                keys < INFEASIBLE, keys / search.ops.stack.cost_scale, np.inf
            )
        return self.report(search.budget.progress(search.generation))
