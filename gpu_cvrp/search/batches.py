"""`solve` for a batch."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..model.batch import Batch
from ..model.batch_results import Results
from ..model.results import Interrupted, Result
from .settings import settle
from .shares import Work


def solve_batch(
    batch: Batch,
    solve: Callable[..., Result],
    given: dict[str, Any],
    options: dict[str, Any],
    device: tuple[str, int | None],
    callback: Any,
    client: Any,
) -> Results:
    """`solve` takes the instances that are not solved together. `device` is the back end and the threads."""
    traits = batch._traits()
    splits, first_rich = traits.is_split, int(traits.is_rich.argmax())
    settle(batch[first_rich], given, options)  # a method may refuse its rules
    settings = [settle(batch[int(at)], given, options) for at in (splits.argmax(), splits.argmin())][-1]
    solve_one = partial(solve, **{**given, "generations": settings.generations}, **options)
    work = Work(batch, settings, solve_one, device if client is None else ("cpu", None), callback)
    try:
        shares = work.divide()
        if client is None or not shares:
            work.complete(shares)
        else:
            from .share_workers import complete_on_workers

            complete_on_workers(client, work, shares, device)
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
    return results
