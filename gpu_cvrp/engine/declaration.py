"""What the table of operators says of each."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model.records.problem import Problem
from .scratch import Kernel


class Input(NamedTuple):
    empty: Any  # a value of the right type, for compiling
    by_row: bool = False  # whether it has an entry for each row of the population


class Output(NamedTuple):
    dtype: Any
    width: Callable[..., int] | None = None  # None for one number a row


class Operator(NamedTuple):
    inputs: Sequence[Input]
    outputs: Sequence[Output]
    effort: Callable[
        ..., int
    ]  # roughly a row's nanoseconds on one core; it sizes chunks, and changes no result
    samples: Callable[
        [Any], list[tuple[Any, ...]]
    ]  # inputs, from a diagnostics.samples.Stock; the most usual first
    kernel: Kernel = Kernel()
    updated: int = 0  # how many of the last inputs are copied, changed and returned after the outputs
    rows_out: Callable[..., int] = lambda *inputs: 1  # for each row that comes in
    splits: bool = False  # whether its instances have split deliveries
    rich: bool = False  # whether they are rich
    day: bool = False  # and whether they also have a day table
    packs: bool = (
        False  # whether it works on instances that are not packed; its samples are from a BlockStock
    )


def full_width(p: Problem, *inputs: Any) -> int:
    """Holds any plan that serves each customer once."""
    return max(1, 2 * p.n)


def same_width(p: Problem, rows: Any, *others: Any) -> int:
    return int(rows.shape[1])


NUMBER, COUNT = Input(0), Input(1)
VECTOR, ROW_NUMBERS = Input(np.zeros(0, np.int64)), Input(np.zeros(0, np.int64), by_row=True)
PLANS, NEAR = Input(np.zeros((0, 2), np.int16), by_row=True), Input(np.zeros((0, 2), np.int16))
ROW_COUNTS = Input(np.zeros((0, 0), np.int64), by_row=True)
NEW_PLANS, SAME_PLANS = Output(np.int16, full_width), Output(np.int16, same_width)
TWO_COSTS = Output(np.int64, lambda *inputs: 2)


def rows_in(operator: Operator, inputs: Sequence[Any], otherwise: int) -> int:
    """How many rows these inputs have, if any of them goes by row."""
    for kind, value in zip(operator.inputs, inputs, strict=True):
        if kind.by_row:
            return len(value)
    return otherwise


def moved(value: Any, move: Callable[[Any], Any]) -> Any:
    """A value with `move` applied to each NumPy array in it. It is a number, an array, or a list or record of those."""
    if isinstance(value, list):
        return [moved(entry, move) for entry in value]
    if isinstance(value, tuple):
        return type(value)(*(moved(field, move) for field in value))
    return move(value) if isinstance(value, np.ndarray) else value
