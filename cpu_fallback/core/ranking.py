"""A key for each plan, lower for better. Twin of kernels/core/ranking.cu."""

from ...model.records.problem import COST, INFEASIBLE, VIOLATION
from ..compiler.jit import Array, entry


@entry
def ranking(problem: None, scores: Array, keys: Array, work: None, first: int, last: int) -> None:
    for index in range(first, last):
        cost, violation = scores[index, COST], scores[index, VIOLATION]
        keys[index] = INFEASIBLE + violation if violation > 0 else cost
