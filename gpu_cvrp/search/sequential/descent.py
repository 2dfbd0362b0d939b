"""The six moves between routes and the two perturbations of the chu-beasley method."""

from ...cpu_fallback.compiler.jit import Array, entry, pointers, step
from ...cpu_fallback.core.rng import below, draw
from ...model.records.problem import Problem
from .tours import Stretch, Tours, end_of, exchange, sum_after, totals, weigh

CALL_PAIRS = 400_000  # of positions, after which `descend` returns for the sake of the clock
PERTURBING_TRIES = 50


@step
def overloads(p: Problem, tours: Tours, one: Stretch, other: Stretch) -> bool:
    first = sum_after(tours.load, end_of(tours, one.route), one, other)
    return max(first, sum_after(tours.load, end_of(tours, other.route), other, one)) > p.capacity[0]


@step
def improve_pair(p: Problem, tours: Tours, a: int, b: int) -> bool:
    """Make the best move between two routes, if any lowers the strain or, at equal strain, the distance.

    Stretches of 0 to 2 stops give Shift(1,0), Shift(2,0), Swap(1,1), Swap(2,1) and Swap(2,2). Tails give Cross.
    """
    end_a, end_b, is_sound = end_of(tours, a), end_of(tours, b), tours.strain[a] + tours.strain[b] == 0
    best_strain = best_longer = 0
    best_one = best_other = Stretch(a, 0, 0)
    for i in range(a * tours.stride + 1, end_a + 1):
        for j in range(b * tours.stride + 1, end_b + 1):
            for kind in range(9):
                one = Stretch(a, i, kind // 3 if kind else end_a - i)
                other = Stretch(b, j, kind % 3 if kind else end_b - j)
                if i + one.count > end_a or j + other.count > end_b:
                    continue
                if is_sound and overloads(p, tours, one, other):
                    continue
                strain, longer = weigh(p, tours, one, other)
                if strain < best_strain or (strain == best_strain and longer < best_longer):
                    best_strain, best_longer, best_one, best_other = strain, longer, one, other
    if best_one.cell:
        exchange(p, tours, best_one, best_other)
    return best_one.cell > 0


@entry
def descend(problem: Problem, record: Tours, changed: Array) -> tuple[bool, int, int]:
    """Improve the `changed` routes against all others. Returns whether that is done, the strain and the distance."""
    p, tours, pairs = pointers(problem), pointers(record), 0
    a = idle = 0
    while idle < tours.slots and pairs < CALL_PAIRS:
        idle = 0 if changed[a] else idle + 1
        if changed[a]:
            changed[a] = False
            for b in range(tours.slots):
                if b != a and not changed[b]:  # a changed route will have its own turn
                    pairs += (tours.size[a] + 1) * (tours.size[b] + 1)
                    if improve_pair(p, tours, a, b):
                        changed[a] = changed[b] = True
        a = (a + 1) % tours.slots
    strain, cost = totals(tours)
    return idle == tours.slots, strain, cost


@entry
def perturb(problem: Problem, record: Tours, changed: Array, key: int, moves: int) -> None:
    """Multi-Shift(1,0) or Multi-Swap(1,1): up to `moves` random moves that add no strain."""
    p, tours, swaps = pointers(problem), pointers(record), below(key, 0, 2)
    for attempt in range(1, PERTURBING_TRIES * moves):
        dice = draw(key, attempt)
        i, j = tours.cell_of[1 + below(dice, 0, p.n)], tours.cell_of[1 + below(dice, 1, p.n)]
        one, other = Stretch(i // tours.stride, i, 1), Stretch(j // tours.stride, j, swaps)
        if moves and one.route != other.route and weigh(p, tours, one, other)[0] <= 0:
            exchange(p, tours, one, other)
            changed[one.route] = changed[other.route] = True
            moves -= 1
