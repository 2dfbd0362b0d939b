"""Redraws a fixed number of genes. Twin of kernels/genetic/mutate.cu."""

from ...model.records.cluster_index import ClusterIndex
from ...model.records.problem import CERTAIN, Problem
from ..compiler.jit import Array, entry, pointers
from ..core.rng import below, draw


@entry
def mutate(
    problem: Problem,
    clusters: ClusterIndex,
    rate: int,
    count: int,
    key: int,
    genes: Array,
    work: None,
    first: int,
    last: int,
) -> None:
    index, n = pointers(clusters), problem.n
    for individual in range(first, last):
        dice = draw(key, individual)
        if below(dice, 0, CERTAIN) >= rate:
            continue
        turn = below(dice, 1, n)
        for stretch in range(count):
            begin, end = stretch * n // count, (stretch + 1) * n // count
            at = (turn + begin + below(dice, 2 + 2 * stretch, end - begin)) % n
            ranks = 1 + index.first[at + 2] - index.first[at + 1]
            genes[individual, at] = 1 + below(dice, 3 + 2 * stretch, ranks)
