"""The parts of a batch on Dask workers, each of which takes a run of them for the whole budget."""

import math
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import numpy as np

from ...batch.results import Outcome
from ...errors import warn
from ...evaluator.dask_client import submit_large, worker_threads
from ...model.results import Progress
from ...stopwatch import untimed
from .batch_parts import BatchPart, Work, taken

POLL_SECONDS = 0.05
HAND_IN_SECONDS = 60  # after a stop

_STOPPED: set[str] = set()  # on a worker, the runs that are to end


def _stop(run: str) -> None:
    _STOPPED.add(run)


def _complete(run: str, parts: list[BatchPart], spent: float, *opening: Any) -> tuple[list[Outcome], float]:
    work = Work(*opening, lambda progress: run in _STOPPED)  # type: ignore[call-arg]
    work.stopwatch.set(spent)
    work.complete(parts)
    return work.outcomes, work.elapsed()


def _dealt(parts: list[BatchPart], threads: list[int]) -> Iterator[list[BatchPart]]:
    """For each worker, slices of the parts in proportion to its threads."""
    weights = np.concatenate([np.full(len(part.positions), max(1, part.n)) for part in parts])
    middles = (np.cumsum(weights) - weights / 2) / weights.sum()
    owners = np.searchsorted(np.cumsum(threads) / sum(threads), middles)
    each = np.split(owners, np.cumsum([len(part.positions) for part in parts])[:-1])
    for worker in range(len(threads)):
        ranges = [np.searchsorted(own, [worker, worker + 1]).tolist() for own in each]
        yield [
            part.sliced(slice(*ends)) for part, ends in zip(parts, ranges, strict=True) if ends[0] < ends[1]
        ]


def complete_on_workers(
    client: Any, work: Work, parts: list[BatchPart], device: tuple[str, int | None]
) -> None:
    """In place of `work.complete`. The scheduler gives a lost worker's run to another."""
    with untimed():
        threads = worker_threads(client)
    run, spent, tasks = uuid.uuid4().hex, work.elapsed(), {}
    for address, own in zip(threads, _dealt(parts, list(threads.values())), strict=True):
        if own:
            positions = np.sort(np.concatenate([part.positions for part in own]))
            local = [part._replace(positions=np.searchsorted(positions, part.positions)) for part in own]
            opening = taken(work.batch, positions, on_host=True), work.settings, work.asked
            arguments = run, local, spent, *opening, (device[0], device[1] or threads[address])
            tasks[
                submit_large(client, _complete, *arguments, workers=[address], allow_other_workers=True)
            ] = positions
    try:
        _await(work, list(tasks))
    except KeyboardInterrupt:
        work.is_stopped = work.is_interrupted = True
    if work.is_stopped:
        with suppress(OSError, TimeoutError):
            client.run(_stop, run, on_error="ignore")
    longest = spent
    for task, positions in tasks.items():
        try:
            outcomes, seconds = task.result(timeout=HAND_IN_SECONDS)
        except (TimeoutError, CancelledError):
            warn(f"a worker did not hand in its plans for {len(positions):,} instances")
            continue
        work.outcomes += [outcome._replace(positions=positions[outcome.positions]) for outcome in outcomes]
        longest = max(longest, seconds)
    work.stopwatch.set(longest)


def _await(work: Work, tasks: list[Any]) -> None:
    limit = work.settings.time_limit
    while (done := sum(task.done() for task in tasks)) < len(tasks) and not work.is_stopped:
        time.sleep(POLL_SECONDS)
        if work.callback is not None:
            fraction = max(done / len(tasks), min(1.0, work.elapsed() / limit) if limit else 0.0)
            work.is_stopped = bool(work.callback(Progress(0, work.elapsed(), fraction, math.inf)))
