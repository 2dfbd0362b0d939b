"""The best of 32 random moves of a customer within its route. Twin of kernels/genetic/relocate.cu."""

from typing import Any

from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, pointer, pointers, short_loop, step
from ..core.problem import distance
from ..core.rng import below, draw

TRIES = 32


@step
def stop_at(row: Array, width: int, at: int) -> Any:
    return row[at] if 0 <= at < width else 0


@step
def pick_target(row: Array, width: int, source: int, dice: Any) -> int:
    """A cell of the same route, or the one before its first."""
    before = end = source
    while stop_at(row, width, before):
        short_loop()
        before -= 1
    while stop_at(row, width, end):
        short_loop()
        end += 1
    return before + below(dice, 1, end - before)


@step
def change(p: Problem, row: Array, width: int, source: int, target: int) -> int:
    """What it adds to move the customer at `source` to just after `target`."""
    if row[source] == 0 or source - 1 <= target <= source:
        return 0
    a, x, b = stop_at(row, width, source - 1), row[source], stop_at(row, width, source + 1)
    y, z = stop_at(row, width, target), stop_at(row, width, target + 1)
    saved = distance(p, a, x) + distance(p, x, b) - distance(p, a, b)
    return distance(p, y, x) + distance(p, x, z) - distance(p, y, z) - saved


@entry
def relocate(
    problem: Problem, plans: Array, key: int, moved: Array, work: None, first: int, last: int
) -> None:
    p = pointers(problem)
    for index in range(first, last):
        row, out, used = pointer(plans[index]), pointer(moved[index]), 1
        for at in range(plans.shape[1]):
            out[at] = row[at]
            used = max(used, at + 1 if row[at] else 0)
        best = best_source = best_target = 0
        for attempt in range(TRIES):
            dice = draw(draw(key, index), attempt)
            source = below(dice, 0, used)
            target = pick_target(row, used, source, dice)
            added = change(p, row, used, source, target)
            if added < best:
                best, best_source, best_target = added, source, target
        landing = best_target + (best_target < best_source)
        for at in range(min(best_source, landing), max(best_source, landing) + 1):
            short_loop()
            out[at] = row[best_source if at == landing else at + (1 if landing > best_source else -1)]
