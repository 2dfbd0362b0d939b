"""Two-point crossover. Twin of kernels/genetic/crossover.cu."""

from ...model.records.problem import CERTAIN, Problem
from ..compiler.jit import Array, entry, pointer
from ..core.rng import below, draw


@entry
def crossover(
    problem: Problem,
    mothers: Array,
    fathers: Array,
    rate: int,
    key: int,
    children: Array,
    work: None,
    first: int,
    last: int,
) -> None:
    width = children.shape[1]
    for individual in range(first, last):
        dice = draw(key, individual)
        one, other = below(dice, 1, width + 1), below(dice, 2, width + 1)
        begin = min(one, other)
        end = max(one, other) if below(dice, 0, CERTAIN) < rate else begin
        mother, father = pointer(mothers[individual]), pointer(fathers[individual])
        child = pointer(children[individual])
        for at in range(width):
            child[at] = father[at] if begin <= at < end else mother[at]
