"""Plans of a rich instance that are drawn by the weights of the edges. Twin of kernels/guided/rich_sample.cu."""

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, pointer, pointers
from ..core.members import first_node, problem_of
from ..core.rng import draw
from ..rules.rules import rules_of, type_of
from .building import Work, builder, guide_for, workspace
from .rich_route import extended, fits, start

__all__ = ["rich_sample", "workspace"]


build = builder("rich", start, fits, extended)


@entry
def rich_sample(
    problem: Problem,
    weights: Array,
    near: Array,
    greedy: int,
    key: int,
    plans: Array,
    complete: Array,
    scratch: Work,
    first: int,
    last: int,
) -> None:
    work = pointers(scratch)
    for index in range(first, last):
        p, out = problem_of(problem, index), pointer(plans[index])
        rules = rules_of(p)
        for at in range(plans.shape[1]):
            out[at] = 0
        for kind in range(p.types):
            work.spare[kind] = type_of(rules, kind)[t.AVAILABLE]
        guide = guide_for(weights, near, greedy, draw(key, index), first_node(problem, index))
        complete[index] = build(p, rules, work, guide, out)
