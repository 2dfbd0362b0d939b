"""`solve` for a batch."""

from typing import Any

import numpy as np

from ...batch.batch import Batch
from ...batch.results import Results
from ...errors import InputError, counted, warn
from ...evaluator.evaluator import Evaluator
from ...formats.files import PathLike
from ...model.arrays import host_array
from ...model.plans import to_plans
from ...model.results import Interrupted
from ...model.solution import Solution
from ..checkpoint import CheckpointFile, checkpoint_path
from ..settings import settle
from .batch_checkpoint import Finished, read_finished
from .batch_parts import BatchPart, Work


def solve_batch(
    batch: Batch,
    given: dict[str, Any],
    options: dict[str, Any],
    device: tuple[str, int | None],
    callback: Any,
    client: Any,
    initial: Any,
    saving: tuple[PathLike | None, float | None, PathLike | None],
) -> Results:
    """`device` is the back end and the threads. `saving` is the checkpoint, its interval and the one to resume."""
    traits, path, (_, interval, resume) = batch._traits, checkpoint_path(*saving), saving
    if path is not None and (client is not None or traits.is_split.any()):
        raise InputError("a batch takes no checkpoint on Dask workers, or with split deliveries")
    starts = None if initial is None else checked_starts(batch, initial)
    finished = None if resume is None else read_finished(resume, batch, given, options, starts is not None)
    if finished is not None:
        given, options = {name: getattr(finished.settings, name) for name in given}, finished.settings.options
    splits, first_rich = traits.is_split, int(traits.is_rich.argmax())
    settle(batch[first_rich], given, options)  # a method may refuse its rules
    settings = [settle(batch[int(at)], given, options) for at in (splits.argmax(), splits.argmin())][-1]
    asked = {**given, "generations": settings.generations}, options
    work = Work(batch, settings, asked, device if client is None else ("cpu", None), callback)
    if path is not None:
        work.ledger = (
            finished or Finished(batch, settings, starts is not None),
            CheckpointFile(path, interval, resume),
        )
    try:
        parts = work.divide(starts)
        if client is None or not parts:
            work.complete(parts)
        else:
            from .batch_workers import complete_on_workers

            complete_on_workers(client, work, parts, device)
    except KeyboardInterrupt:
        if not work.outcomes:
            raise
        work.is_interrupted = True
    if work.ledger is not None:
        work.ledger[0].save_in(work.ledger[1])
    has_outcome = np.zeros(len(batch), bool)
    for outcome in work.outcomes:
        has_outcome[outcome.positions] = True
    lacking = [
        work.without_plan(at, "the run ended before this instance had a plan")
        for at in np.flatnonzero(~has_outcome).tolist()
    ]
    results = Results(batch, work.outcomes + lacking, work.elapsed())
    if work.is_interrupted:
        raise Interrupted(results)
    if not work.is_stopped and settings.generations != 0:
        _warn_of_unsearched(results, parts, settings.time_limit)
    return results


def checked_starts(batch: Batch, initial: Any) -> Any:
    """A checked row for each instance, on the host."""
    if batch._traits.is_split.any():
        raise InputError("a batch with split deliveries takes no initial plans")
    if isinstance(initial, list | tuple) and all(isinstance(one, Solution) for one in initial):
        initial = to_plans(initial)
    rows = host_array(initial.plans if isinstance(initial, Results) else initial)
    if rows.ndim != 2 or len(rows) != len(batch):
        raise InputError(
            f"initial must have a plan for each instance, as ({len(batch)}, width), not {rows.shape}"
        )
    return np.array(Evaluator(batch, "cpu")._plans(rows))


def _warn_of_unsearched(results: Results, parts: list[BatchPart], time_limit: float | None) -> None:
    generations = results._generations()
    count = sum(int((generations[part.positions] == 0).sum()) for part in parts if part.n)
    if count and time_limit is not None:
        warn(
            f"the time limit of {time_limit:g} s ran out before the first generation for {count:,} of "
            f"{counted(len(results), 'instance')}, so their plans are only first ones; give the batch more time"
        )
