"""`solve`: runs a method within a budget and reports its best plan."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, overload

from ..batch.evaluator import Evaluator
from ..batch.solvable import require_solvable
from ..errors import InputError, file_error
from ..formats.files import PathLike
from ..model.arrays import host_array
from ..model.batch import Batch
from ..model.instance import Instance
from ..model.packing import pack
from ..model.problem import INFEASIBLE
from ..model.results import Interrupted, Progress, Result
from ..model.shortcuts import Shortcuts, find_shortcuts
from ..model.solution import Solution, to_solution
from .checkpoint import Saver, Snapshot, read_checkpoint, resumed_settings
from .methods.base import Best, Method, TimeUp
from .rehearsal import warm_up
from .settings import Settings, settle

if TYPE_CHECKING:
    from ..model.batch_results import Results
    from .islands import Islands

Callback = Callable[[Progress], object]


@overload
def solve(instance: Instance, **arguments: Any) -> Result: ...


@overload
def solve(instance: Batch, **arguments: Any) -> Results: ...


def solve(
    instance: Instance | Batch,
    *,
    method: str | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    population: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    initial: Solution | Sequence[Sequence[int]] | None = None,
    callback: Callback | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_interval: float | None = None,
    resume: PathLike | None = None,
    client: Any = None,
    **options: Any,
) -> Result | Results:
    """Search until `time_limit` seconds or `generations` are spent: at most 10 seconds if neither is given.

    The default method is "ruin-recreate" and the default seed 0. `options` go to the method. A run that ends
    by `generations` gives the same plan for the same seed and population on every back end.

    initial     a plan to start from; the result is never worse than a feasible one.
    callback    gets the progress after each generation, and stops the run by returning a true value.
    checkpoint  a file to save the run in, every `checkpoint_interval` seconds and at its end.
    resume      a checkpoint to carry on from, with its settings. A budget counts from the first start.
    client      a Dask client, on each of whose workers an island then runs.

    A Batch gives Results. The time limit is for the whole batch, and Dask workers share its instances.
    """
    budget = {"time_limit": time_limit, "generations": generations}
    given, saved = {"method": method, "seed": seed, "population": population, **budget}, None
    if isinstance(instance, Batch):
        from .batches import solve_batch

        if any(value is not None for value in (initial, checkpoint, checkpoint_interval, resume)):
            raise InputError("an initial plan and a checkpoint are for one instance, not for a batch")
        return solve_batch(instance, solve, given, options, (backend, threads), callback, client)
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance or a Batch, not {type(instance).__name__}: see read_instance")
    if resume is not None and initial is not None:
        raise InputError("a resumed run has its own plans, so it takes no initial one")
    if checkpoint_interval is not None and checkpoint is None and resume is None:
        raise InputError("a checkpoint interval needs a checkpoint file")
    if resume is None:
        settings = settle(instance, given, options)
    else:
        saved = read_checkpoint(resume, instance)
        settings = resumed_settings(resume, instance, saved.settings, given, options)
    began = time.perf_counter()  # the method and the compiler have been imported, which is start-up
    require_solvable(instance)
    start = None
    if isinstance(initial, Solution):
        start = initial._again(instance)
    elif initial is not None:
        start = Solution.from_routes(instance, initial)
    path = resume if checkpoint is None else checkpoint
    saver = None if path is None else Saver(path, instance, checkpoint_interval, resume)
    shortcuts = find_shortcuts(instance) if settings.options.get("shortcuts") else None
    instance = shortcuts.instance if shortcuts else instance
    preparing = time.perf_counter() - began

    if instance.num_customers == 0:
        facts = {"backend": Evaluator(instance, backend, threads).backend, "population": 0, "generations": 0}
        return _result(Solution.from_routes(instance, []), settings, seconds=preparing, history=[], **facts)
    search: Method | Islands
    if client is None:
        search = settings.open(instance, backend, threads)
    else:
        from .islands import Islands

        search = Islands(client, instance, settings, backend, threads, stores=saver is not None)
    run = _Run(instance, settings, search, start, saver, shortcuts)
    try:
        run.complete(preparing, saved, resume, callback)
    except KeyboardInterrupt:
        if run.best() is None:
            raise
        raise Interrupted(run.result()) from None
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
            if isinstance(search, Method):
                warm_up(search, self.settings)
            else:
                search.warm_up()
            search.budget.started = time.perf_counter() - preparing - (saved.seconds if saved else 0.0)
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
        if cost < (self.history[-1].cost if self.history else math.inf):
            self.history.append(progress)
        return progress

    def result(self) -> Result:
        search, start, best = self.search, self.start, self.best()
        assert best is not None
        found = to_solution(self.instance, host_array(best.plan))
        found = self.shortcuts.spelled_out(found) if self.shortcuts else found
        if start is not None and start.feasible and (start.cost < found.cost or not found.feasible):
            found = start
        facts = {"backend": search.backend, "population": search.population, "generations": search.generation}
        return _result(
            found, self.settings, seconds=self.seconds, history=self.history, sizes=search.sizes(), **facts
        )
