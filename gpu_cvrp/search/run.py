"""The run of a method on one instance: its start, its checkpoints, its progress and its result."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ..errors import InputError, file_error, warn
from ..evaluator.evaluator import Evaluator
from ..evaluator.solvable import require_solvable
from ..formats.files import PathLike
from ..model.arrays import host_array
from ..model.instance import Instance
from ..model.packing.pack import pack
from ..model.records.problem import INFEASIBLE
from ..model.results import Interrupted, Progress, Result
from ..model.shortcuts import Shortcuts, find_shortcuts
from ..model.solution import Solution, rank_of, to_solution
from ..stopwatch import Stopwatch
from .checkpoint import Saver, Snapshot, checkpoint_path, read_checkpoint, resumed_settings
from .methods.base import Best, Method, TimeUp
from .settings import Settings, settle

if TYPE_CHECKING:
    from .distributed.islands import Islands

Callback = Callable[[Progress], object]


def solve_instance(
    instance: Instance,
    given: dict[str, Any],
    options: dict[str, Any],
    device: tuple[str, int | None],
    callback: Callback | None,
    *,
    initial: Solution | Sequence[Sequence[int]] | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_interval: float | None = None,
    resume: PathLike | None = None,
    client: Any = None,
    in_batch: bool = False,
) -> Result:
    """With `solve`'s arguments: `given` are those that `settle` takes, and `device` the back end and the threads."""
    (backend, threads), saved = device, None
    if resume is not None and initial is not None:
        raise InputError("a resumed run has its own plans, so it takes no initial one")
    path = checkpoint_path(checkpoint, checkpoint_interval, resume)
    if resume is None:
        settings = settle(instance, given, options)
    else:
        saved = read_checkpoint(resume, instance)
        settings = resumed_settings(resume, instance, saved.settings, given, options)
    if backend == "auto" and instance._rules.is_day:
        backend = "cpu"  # a warp takes far longer than a core for each of its steps
    stopwatch = Stopwatch()  # the method and the compiler have been imported, which is start-up
    require_solvable(instance)
    start = None
    if isinstance(initial, Solution):
        start = initial._again(instance)
    elif initial is not None:
        start = Solution.from_routes(instance, initial)
    saver = None if path is None else Saver(path, instance, checkpoint_interval, resume)
    shortcuts = find_shortcuts(instance) if settings.options.get("shortcuts") else None
    instance = shortcuts.instance if shortcuts else instance
    preparing = stopwatch.elapsed()

    if instance.num_customers == 0:
        facts = {"backend": Evaluator(instance, backend, threads).backend, "population": 0, "generations": 0}
        return _result(Solution.from_routes(instance, []), settings, seconds=preparing, history=[], **facts)
    search: Method | Islands
    if client is None:
        search = settings.open(instance, backend, threads)
    else:
        from .distributed.islands import Islands

        search = Islands(client, instance, settings, backend, threads, stores=saver is not None)
    run = _Run(instance, settings, search, start, saver, shortcuts)
    try:
        run.complete(preparing, saved, resume, callback)
    except KeyboardInterrupt:
        if run.best() is None:
            raise
        raise Interrupted(run.result()) from None
    if not in_batch and search.generation == 0 and settings.generations != 0 and search.budget.left() <= 0:
        warn(
            f"{instance.name}: the time limit of {settings.time_limit:g} s ran out before the first generation, "
            "so the plan is only a first one; give it more time"
        )
    return run.result()


def _result(solution: Solution, settings: Settings, **facts: Any) -> Result:
    return Result(**vars(solution), method=settings.method, seed=settings.seed, **facts)


class _Run:
    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        search: Method | Islands,
        start: Solution | None,
        saver: Saver | None,
        shortcuts: Shortcuts | None,
    ) -> None:
        self.instance, self.settings, self.search = instance, settings, search
        self.start, self.saver, self.shortcuts = start, saver, shortcuts
        self.history: list[Progress] = []
        self.earlier: Best | None = None  # from before a resumption; it must not steer the search

    def complete(
        self, preparing: float, saved: Snapshot | None, path: PathLike | None, callback: Callback | None
    ) -> None:
        search = self.search
        try:
            search.warm_up()
            search.budget.stopwatch.set(preparing + (saved.seconds if saved else 0.0))
            with suppress(TimeUp):
                if saved is None or path is None:
                    search.begin(self.start)
                else:
                    self.resume(saved, path)
                while self.goes_on(callback):
                    search.step()
            self.record()
        finally:
            self.seconds = search.budget.elapsed()
            search.close()
            if self.saver:
                self.saver.save(self.best())

    def resume(self, saved: Snapshot, path: PathLike) -> None:
        search = self.search
        search.generation, self.history, self.earlier = saved.generation, saved.history, saved.later_best
        if search.budget.is_spent(saved.generation):
            logging.getLogger("gpu_cvrp").info(
                "%s has spent its budget, in %d generations and %.1f s; a larger one would carry it on.",
                *(path, saved.generation, saved.seconds),
            )
        if not saved.state or ("islands" in saved.state) == isinstance(search, Method):
            if saved.state:
                ran = "ran on islands" if isinstance(search, Method) else "did not run on islands"
                logging.getLogger("gpu_cvrp").info(
                    "%s %s, so this run goes on from its best plan alone.", path, ran
                )
            return search.begin(to_solution(self.instance, saved.later_best.plan))
        search.best = saved.best
        if isinstance(search, Method):
            search.best = Best(saved.best.key, search.ops.backend.asarray(saved.best.plan))
        try:
            search.restore(saved.state, same_budget=saved.settings == self.settings)
        except (KeyError, TypeError, ValueError) as error:
            raise file_error(path, None, f"the checkpoint is damaged ({error})") from None

    def goes_on(self, callback: Callback | None) -> bool:
        search, progress = self.search, self.record()
        if self.saver and search.best and (best := self.best()):
            settings = self.settings
            if isinstance(search, Method):  # each island has a population of its own
                settings = settings._replace(population=search.population)
            facts = search.generation, progress.seconds, self.history[:], search.best, search.state(), best
            self.saver.note(Snapshot(settings, *facts))
        return not (callback is not None and callback(progress)) and not search.budget.is_spent(
            search.generation
        )

    def best(self) -> Best | None:
        return min(filter(None, (self.search.best, self.earlier)), key=lambda best: best.key, default=None)

    def record(self) -> Progress:
        budget, generation, best = self.search.budget, self.search.generation, self.best()
        cost = pack(self.instance).to_units(best.key) if best and best.key < INFEASIBLE else math.inf
        by_time = budget.elapsed() / budget.seconds if budget.seconds else 0.0
        progress = Progress(
            generation, budget.elapsed(), min(1.0, max(by_time, budget.progress(generation))), cost
        )
        if cost != (self.history[-1].cost if self.history else math.inf):  # with fewer routes it may rise
            self.history.append(progress)
        return progress

    def result(self) -> Result:
        search, start, best = self.search, self.start, self.best()
        assert best is not None
        found = to_solution(self.instance, host_array(best.plan), best.key < INFEASIBLE)
        found = self.shortcuts.spelled_out(found) if self.shortcuts else found
        if start is not None and start.feasible:
            is_worse = rank_of(self.instance, found) > rank_of(self.instance, start)
            found = start if is_worse or not found.feasible else found
        facts = {"backend": search.backend, "population": search.population, "generations": search.generation}
        return _result(
            found, self.settings, seconds=self.seconds, history=self.history, sizes=search.sizes(), **facts
        )
