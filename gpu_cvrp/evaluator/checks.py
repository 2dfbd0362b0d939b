"""Checks on the arrays that users pass in, on any device."""

from ..engine.backends import Array
from ..errors import InputError
from ..model.instance import Instance
from ..model.records.day_table import RELOAD_AT_ZERO

MAX_WIDTH = 1 << 20  # keeps the load of any row within 64 bits


class RowError(InputError):
    """A fault in one row of a population."""

    def __init__(self, name: str, row: int, cause: str) -> None:
        super().__init__(name, row, cause)
        self.name, self.row, self.cause = name, row, cause

    def __str__(self) -> str:
        return f"{self.name} row {self.row} {self.cause}"


def integer_rows(name: str, array: Array, instances: int | None = None) -> Array:
    """Of one instance, or of a batch of so many `instances`."""
    if array.dtype.kind not in "iu" and array.size:
        raise InputError(f"{name} must be integers, not {array.dtype}")
    if instances is None and array.ndim != 2:
        hint = f"; for a single one pass {name}[None]" if array.ndim == 1 else ""
        raise InputError(f"{name} must have shape (population, width), not {array.shape}{hint}")
    if instances is not None and (array.ndim not in (2, 3) or len(array) != instances):
        raise InputError(
            f"{name} must have shape ({instances}, population, width) or ({instances}, width), not {array.shape}"
        )
    if array.shape[-1] > MAX_WIDTH:
        raise InputError(f"{name} are {array.shape[-1]:,} wide, past the limit of {MAX_WIDTH:,}")
    return array


def is_stray(rows: Array, lowest: Array, highest: Array, depots: Array) -> Array:
    """Which entries are neither a customer nor a separator. The arguments broadcast."""
    return (rows < lowest) | (rows > highest) | ((rows > 0) & (rows < depots))


def require_stops(name: str, rows: Array, instance: Instance) -> None:
    """That plans hold only customers, separators and, where there are any, reloads."""
    if instance._rules.has_reloads:
        return require_range(name, rows * (rows != RELOAD_AT_ZERO), *instance._plan_range)
    require_range(name, rows, *instance._plan_range)
    if instance.depots > 1 and bool(
        (is_depot := is_stray(rows, *instance._plan_range, instance.depots)).any()
    ):
        row, at = divmod(int(is_depot.argmax()), rows.shape[1])
        raise RowError(
            name, row, f"holds {int(rows[row, at])}, which is a depot: a route's type gives its depot"
        )


def is_within(rows: Array, low: int, high: int) -> bool:
    if rows.size == 0:
        return True
    if low == 0 and high < 1 << (8 * rows.dtype.itemsize - 1):  # as unsigned, negative numbers are too large
        return int(rows.view(rows.dtype.str.replace("i", "u")).max()) <= high
    return int(rows.min()) >= low and int(rows.max()) <= high


def require_range(name: str, rows: Array, low: int, high: int) -> None:
    if is_within(rows, low, high):
        return
    for row in (int(rows.min(axis=1).argmin()), int(rows.max(axis=1).argmax())):
        for value in (int(rows[row].min()), int(rows[row].max())):
            if not low <= value <= high:
                raise RowError(name, row, f"holds {value}, outside {low} to {high}")
