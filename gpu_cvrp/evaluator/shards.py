"""`Evaluator.pipeline`, with its chunks shared out among Dask workers."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..model.arrays import host_array, write_rows
from .catalogue import Catalogue
from .checks import RowError
from .dask_client import submit_large, worker_threads

SHARD_CELLS = 1 << 22
SHARDS_PER_THREAD = 8  # at least, so that all workers end at about the same time
IN_FLIGHT = 3  # shards for each thread; only these are in memory


@dataclass
class Job:
    """Each worker gets one copy, and makes its Evaluator once."""

    make_evaluator: Callable[[], Any]
    catalogue: Catalogue | None
    stages: dict[str, bool]
    out_width: int | None

    @cached_property
    def evaluator(self) -> Any:
        return self.make_evaluator()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "evaluator"}


def _kept(job: Job) -> Job:
    return job


def _run_shard(job: Job, rows: Any, first: int) -> tuple[Any, Any]:
    plans = None if job.out_width is None else np.empty((len(rows), job.out_width), np.int16)
    try:
        return job.evaluator.pipeline(np.array(rows), job.catalogue, out=plans, **job.stages)._table, plans
    except RowError as error:
        raise RowError(error.name, first + error.row, error.cause) from None


def _narrowed(rows: Any) -> Any:
    """In fewer bytes, where that changes no value."""
    if rows.dtype.kind not in "iu" or not rows.size or rows.min() < 0:
        return rows
    return rows.astype(np.min_scalar_type(rows.max()), copy=False)


def in_shards(client: Any, job: Job, rows: Any, table: Any, size: int | None, out: Any) -> None:
    """Fill `table`, and `out`. The scheduler runs a lost worker's shards again on the others."""
    count, threads = len(table), max(1, sum(worker_threads(client).values()))
    size = size or max(
        1, min(SHARD_CELLS // max(1, rows.shape[1]), -(-count // (SHARDS_PER_THREAD * threads)))
    )
    shared, waiting = submit_large(client, _kept, job), deque[tuple[int, Any]]()

    def collect() -> None:
        first, future = waiting.popleft()
        scores, plans = future.result()
        table[first : first + len(scores)] = scores
        if out is not None:
            write_rows(out, first, plans)

    for first in range(0, count, size):
        shard = _narrowed(host_array(rows[first : min(count, first + size)]))
        waiting.append((first, submit_large(client, _run_shard, shared, shard, first)))
        if len(waiting) >= IN_FLIGHT * threads:
            collect()
    while waiting:
        collect()
