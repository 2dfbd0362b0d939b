"""Copies chosen rows of two arrays. Twin of kernels/core/take_rows.cu."""

from ..compiler.jit import Array, entry, pointer


@entry
def take_rows(
    problem: None,
    rows: Array,
    count: int,
    others: Array,
    chosen: Array,
    taken: Array,
    work: None,
    first: int,
    last: int,
) -> None:
    for index in range(first, last):
        row = chosen[index]
        source = pointer(rows[row]) if row < count else pointer(others[row - count])
        target = pointer(taken[index])
        for at in range(taken.shape[1]):
            target[at] = source[at]
