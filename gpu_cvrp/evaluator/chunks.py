"""Takes a population that is larger than memory through the operators a chunk at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..engine.backends import Array
from ..engine.backends.host import free_host_bytes
from ..engine.memory import TooLargeError, size_text
from ..engine.operators import Operators
from ..errors import InputError
from ..model.arrays import host_array, write_rows
from ..model.records.problem import OVERLOAD
from ..model.records.rule_table import RICH_COLUMNS
from .checks import RowError

CHUNK_BYTES_PER_WORKER = 1 << 24  # larger chunks gain nothing


def empty_table(operators: Operators, rows: Any, out: Any) -> Any:
    """For the scores of all rows, on the host."""
    if len(rows.shape) != 2:
        raise InputError(f"a population must have shape (population, width), not {tuple(rows.shape)}")
    count = rows.shape[0]
    if out is not None and (len(out.shape) != 2 or out.shape[0] != count):
        raise InputError(f"out must have {count} rows, not shape {tuple(out.shape)}")
    columns = OVERLOAD + operators.problem.dims + RICH_COLUMNS * bool(operators.problem.types)
    if 8 * columns * count > (free := free_host_bytes()):
        needed = size_text(8 * columns * count)
        raise TooLargeError(
            f"the scores of {count:,} plans need {needed}, but this machine has {size_text(free)} free"
        )
    return np.empty((count, columns), np.int64)


def in_chunks(
    operators: Operators,
    stages: Callable[[Any], tuple[Array, Array]],
    rows: Any,
    table: Any,
    size: int | None,
    out: Any,
) -> None:
    """Fill `table` with the scores that `stages` gives, and `out`. Running out of memory halves the chunk."""
    backend, (count, width), done = operators.backend, rows.shape, 0
    if size is None:
        row_bytes = 12 * width + 6 * operators.width + 8 * table.shape[1]
        size = max(1, min(backend.free_bytes() // 2, CHUNK_BYTES_PER_WORKER * backend.workers) // row_bytes)
    while done < count:
        end = min(count, done + size)
        try:
            plans, scores = stages(rows[done:end])
        except RowError as error:
            raise RowError(error.name, done + error.row, error.cause) from None
        except MemoryError:
            if end - done == 1:
                raise
            size = (end - done) // 2
            continue
        table[done:end] = host_array(scores)
        if out is not None:
            if out.shape[1] != plans.shape[1]:
                raise InputError(f"out must be {plans.shape[1]} wide, not {out.shape[1]}")
            write_rows(out, done, plans)
        done = end
