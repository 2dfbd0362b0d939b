"""The arguments that a back end gets for one call of an operator."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.records.problem import Problem
from .declaration import Operator
from .memory import SURELY_FITS, require_memory


def arguments_for(
    operator: Operator, p: Problem, inputs: Sequence[Any], rows: int, backend: Any
) -> tuple[Sequence[Any], list[Any]]:
    """The inputs that are only read; and new outputs, followed by copies of the inputs that are updated."""
    rows, kept, outputs = rows * operator.rows_out(p, *inputs), len(inputs) - operator.updated, []
    for dtype, width in operator.outputs:
        shape = (rows, width(p, *inputs)) if width else (rows,)
        if 8 * (size := math.prod(shape)) > SURELY_FITS:
            require_memory(f"a result of {rows:,} rows", size * np.dtype(dtype).itemsize, backend)
        outputs.append(backend.xp.empty(shape, dtype))
    return inputs[:kept], outputs + [backend.copy(array) for array in inputs[kept:]]
