"""Uniform cluster ranks. Twin of kernels/genetic/random_genes.cu."""

from ...model.records.cluster_index import ClusterIndex
from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, pointer, pointers
from ..core.rng import below, draw


@entry
def random_genes(
    problem: Problem, clusters: ClusterIndex, key: int, genes: Array, work: None, first: int, last: int
) -> None:
    index = pointers(clusters)
    for individual in range(first, last):
        dice, out = draw(key, individual), pointer(genes[individual])
        for at in range(problem.n):
            out[at] = 1 + below(dice, at, 1 + index.first[at + 2] - index.first[at + 1])
