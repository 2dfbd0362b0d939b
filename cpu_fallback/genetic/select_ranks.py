"""Linear rank selection. Twin of kernels/genetic/select_ranks.cu."""

from ..compiler.jit import Array, entry
from ..core.rng import below, draw


@entry
def select_ranks(
    problem: None, order: Array, size: int, key: int, chosen: Array, work: None, first: int, last: int
) -> None:
    for pick in range(first, last):
        dice = draw(key, pick)
        rank = below(dice, 0, size)
        if below(dice, 1, size + 1) <= rank:
            rank = size - 1 - rank
        chosen[pick] = order[rank]
