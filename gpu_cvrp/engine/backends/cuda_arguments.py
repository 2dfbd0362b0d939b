"""Python values as the arguments of a kernel."""

from typing import Any

import numpy as np

from ...model.arrays import address
from ...model.records.problem import Problem, in_memory


def struct(fields: list[tuple[Any, Any]]) -> Any:
    """A host array of one element, which CuPy passes by value."""
    layout = np.dtype([(f"f{at}", kind) for at, (kind, _) in enumerate(fields)], align=True)
    return np.array([tuple(value for _, value in fields)], layout)


def record_struct(record: Any) -> Any:
    """A named tuple of device arrays and scalars as the C struct with the same fields."""
    fields: list[tuple[Any, Any]] = []
    for name, value in record._asdict().items():
        if name == "switches":
            continue
        if isinstance(value, bool | float):
            fields.append((np.bool_ if isinstance(value, bool) else np.float64, value))
        elif isinstance(value, int):
            fields.append((in_memory(name) if isinstance(record, Problem) else np.int32, value))
        elif isinstance(value, tuple):
            fields.append(((inner := record_struct(value)).dtype, inner[0]))
        else:
            fields.append((np.uint64, address(value)))
    return struct(fields)


def argument(value: Any) -> Any:
    if isinstance(value, int):
        return np.int64(value)
    if isinstance(value, tuple):
        return record_struct(value)
    start = address(value)
    return struct([(np.uint64, start), (np.int64, value.shape[1])]) if value.ndim == 2 else value
