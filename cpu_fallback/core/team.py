"""What the plain and the rich annealer share. Twin of kernels/core/team.cuh."""

from ..compiler.jit import step


@step
def adapted(weight: int, feasible: bool, most: int) -> int:
    """Raise the price of a broken rule while the plan is infeasible, and lower it while it is not."""
    return max(1, weight - (weight >> 7) - 1) if feasible else min(most, weight + (weight >> 5) + 1)
