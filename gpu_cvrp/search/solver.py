"""`solve`: runs a method within a budget and reports its best plan."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, overload

from ..batch.batch import Batch
from ..engine.backends import or_on_cpu
from ..errors import InputError
from ..formats.files import PathLike
from ..model.instance import Instance
from ..model.results import Interrupted, Result
from ..model.solution import Solution
from .run import Callback, solve_instance

if TYPE_CHECKING:
    from ..batch.results import Results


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
    initial: Any = None,
    callback: Callback | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_interval: float | None = None,
    resume: PathLike | None = None,
    client: Any = None,
    now: float | None = None,
    **options: Any,
) -> Result | Results:
    """Search until `time_limit` seconds or `generations` are spent: at most 10 seconds if neither is given.

    The default method is "ruin-recreate" and the default seed 0. `options` go to the method. A run that ends
    by `generations` gives the same plan for the same seed and population on every back end.

    initial     a plan to start from; the result is never worse than a feasible one.
    now         with `initial`, a time of that plan's day. What has been driven by then stays, and the rest is
                planned again. Stops are matched by id, so the instance may have gained and lost some.
    callback    gets the progress after each generation, and stops the run by returning a true value.
    checkpoint  a file to save the run in, every `checkpoint_interval` seconds and at its end.
    resume      a checkpoint to carry on from, with its settings. A budget counts from the first start.
    client      a Dask client, on each of whose workers an island then runs.

    A Batch gives Results. The time limit is for the whole batch, and Dask workers share its instances.
    Its `initial` is an array with a plan for each instance, or else a Solution for each, such as earlier Results.
    Its checkpoint holds the instances that are finished.
    """
    budget = {"time_limit": time_limit, "generations": generations}
    given = {"method": method, "seed": seed, "population": population, **budget}
    device = backend, threads
    if isinstance(instance, Batch):
        from .batches.solve import solve_batch

        if now is not None:
            raise InputError("planning again is for one instance, not for a batch")
        saving = checkpoint, checkpoint_interval, resume
        return or_on_cpu(
            backend, partial(solve_batch, instance, given, options, device, callback, client, initial, saving)
        )
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance or a Batch, not {type(instance).__name__}: see read_instance")
    search = partial(
        solve_instance,
        given=given,
        options=options,
        device=device,
        callback=callback,
        checkpoint=checkpoint,
        checkpoint_interval=checkpoint_interval,
        resume=resume,
        client=client,
    )
    if now is None:
        return or_on_cpu(backend, partial(search, instance, initial=initial))
    if initial is None or checkpoint is not None or resume is not None:
        raise InputError("planning again needs the initial plan, and takes no checkpoint")
    return or_on_cpu(backend, partial(_solve_from, instance, initial, now, search))


def _solve_from(
    instance: Instance, initial: Solution | Sequence[Sequence[int]], now: float, search: Callable[..., Result]
) -> Result:
    from ..model.earlier_plan import earlier_routes
    from .replanning.day import Day, require_times

    require_times(instance)
    plan = initial if isinstance(initial, Solution) else Solution.from_routes(instance, initial)
    day = Day(instance, earlier_routes(plan, instance), now)
    try:
        return day.whole(search(day.rest, initial=day.initial()))
    except Interrupted as interrupt:
        raise Interrupted(day.whole(interrupt.result)) from None
