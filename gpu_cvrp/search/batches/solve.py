"""`solve` for a batch."""

from typing import Any

import numpy as np

from ...batch.batch import Batch
from ...batch.results import Results
from ...errors import counted, warn
from ...model.results import Interrupted
from ..settings import settle
from .batch_parts import BatchPart, Work


def solve_batch(
    batch: Batch,
    given: dict[str, Any],
    options: dict[str, Any],
    device: tuple[str, int | None],
    callback: Any,
    client: Any,
) -> Results:
    """`device` is the back end and the threads."""
    traits = batch._traits
    splits, first_rich = traits.is_split, int(traits.is_rich.argmax())
    settle(batch[first_rich], given, options)  # a method may refuse its rules
    settings = [settle(batch[int(at)], given, options) for at in (splits.argmax(), splits.argmin())][-1]
    asked = {**given, "generations": settings.generations}, options
    work = Work(batch, settings, asked, device if client is None else ("cpu", None), callback)
    try:
        parts = work.divide()
        if client is None or not parts:
            work.complete(parts)
        else:
            from .batch_workers import complete_on_workers

            complete_on_workers(client, work, parts, device)
    except KeyboardInterrupt:
        if not work.outcomes:
            raise
        work.is_interrupted = True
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


def _warn_of_unsearched(results: Results, parts: list[BatchPart], time_limit: float | None) -> None:
    generations = results._generations()
    count = sum(int((generations[part.positions] == 0).sum()) for part in parts if part.n)
    if count and time_limit is not None:
        warn(
            f"the time limit of {time_limit:g} s ran out before the first generation for {count:,} of "
            f"{counted(len(results), 'instance')}, so their plans are only first ones; give the batch more time"
        )
