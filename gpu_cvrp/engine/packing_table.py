"""The part of the table of operators that checks and packs a block of instances."""

from typing import Any

import numpy as np

from ..model.decimals import POWERS
from ..model.records import rule_table as t
from ..model.records.problem import Problem
from ..model.records.unpacked import CAPACITY, CONSTANT, PACKED_FIELDS, Form, Further, Given, Values
from ..model.segments import DeliveriesFirst, PeakLoad, Windows
from .declaration import COUNT, NUMBER, Input, Operator, Output
from .scratch import Kernel

_FORM = Form(POWERS, 1, 1, False, False, False, False, False)
_VALUES = Values(np.frombuffer(b"", np.uint8), 0.0, CONSTANT, 0, 0, 0)
FORM, VALUES, GIVEN = Input(_FORM), Input(_VALUES), Input(Given(*[_VALUES] * len(Given._fields)))
FURTHER = Input(Further(*[_VALUES] * len(Further._fields)))
FLOATS, FACTS, FLAG = (
    Input(np.zeros((0, 0))),
    Input(np.zeros((0, 2), np.int16)),
    Input(np.zeros(1, np.uint32)),
)
ACTIONS = Input(np.zeros((0, 2), np.int64), by_row=True)  # plans, in the type that PyTorch gives them
LEFT_SUMS = 16  # DEEPEST in kernels/packing/pack_loads.cuh


def _limits(p: Problem, form: Form, *others: Any) -> int:
    return form.dims + form.limits_stops


def _entries(p: Problem, form: Form, distances: Values, xy: Any, facts: Any, slack: int) -> int:
    return form.nodes**2 + slack


def _load_scratch(count: int) -> list[int]:
    return [8 * count, 8 * count, 8 * LEFT_SUMS, 4 * count]


def table_words(form: Form) -> int:
    """Of the longest rule table that an instance of the block may have."""
    rules = [Windows] * form.has_windows + [*[PeakLoad] * form.dims, DeliveriesFirst] * form.has_pickups
    totals, fields = form.dims + form.limits_stops + 1, sum(len(rule.Segment._fields) for rule in rules)
    for_node, for_type = t.AMOUNTS + totals + fields, t.LIMITS + totals + 2 * fields + len(rules)
    return t.HEADER + form.nodes * for_node + form.depots * for_type


_SURVEYED = [
    Output(np.float64, lambda p, form, *others: 2 * form.nodes * form.has_coords),
    Output(np.float64, lambda p, form, *others: form.nodes * form.has_service),
    Output(np.float64, lambda p, form, *others: CAPACITY + form.dims),
]
_UNPACKED = [FORM, VALUES, VALUES, FLOATS, FLOATS, FLOATS, FACTS]
_LOADS = [
    Output(np.int64, lambda p, form, *others: _limits(p, form) * form.nodes),
    Output(np.int64, _limits),
    Output(np.int64, lambda p, form, *others: form.nodes),
    Output(np.int16, lambda p, form, *others: form.nodes - 1),
    Output(np.float64, _limits),
    Output(np.int64, lambda *inputs: len(PACKED_FIELDS)),
]

PACKING_OPERATORS = {
    "survey": Operator(
        [FORM, GIVEN],
        [*_SURVEYED, Output(np.int16, lambda *inputs: 2)],
        effort=lambda p, form, given: 8 * form.nodes + form.nodes**2 // 3 * form.has_matrix,
        samples=lambda s: [] if s.further else [(s.form, s.given)],
        kernel=Kernel(standalone=True),
        packs=True,
    ),
    "rich_survey": Operator(
        [FORM, GIVEN, FURTHER],
        [
            *_SURVEYED,
            Output(np.float64, lambda p, form, *others: 2 * form.nodes * form.has_windows),
            Output(np.float64, lambda *inputs: 2),
            Output(np.int16, lambda *inputs: 3),
        ],
        effort=lambda p, form, *others: 30 * form.nodes + form.nodes**2 // 3 * form.has_matrix,
        samples=lambda s: [(s.form, s.given, s.further)] if s.further else [],
        kernel=Kernel(lambda p, form, *others: [8 * (3 * form.nodes + LEFT_SUMS)], standalone=True),
        packs=True,
    ),
    "block_costs": Operator(
        [ACTIONS, COUNT, FORM, FLOATS, VALUES, FACTS, NUMBER, FLAG],
        [Output(np.int64)],
        effort=lambda p, plans, each, form, *others: plans.shape[1] * (20 if form.has_matrix else 4),
        samples=lambda s: s.costings,
        kernel=Kernel(typed=True, standalone=True),
        updated=1,
        packs=True,
    ),
    "pack_distances": Operator(
        [FORM, VALUES, FLOATS, FACTS, NUMBER],
        [Output(np.int32, _entries), Output(np.int32, _entries), Output(np.bool_)],
        effort=lambda p, form, *others: 4 * form.nodes**2,
        samples=lambda s: [(s.form, s.given.distances, s.block.xy, s.facts, 3)] if s.is_sound else [],
        kernel=Kernel(standalone=True),
        packs=True,
    ),
    "pack_loads": Operator(
        _UNPACKED,
        _LOADS,
        effort=lambda p, form, *others: 60 * form.nodes * _limits(p, form),
        samples=lambda s: [s.unpacked] if s.is_sound else [],
        kernel=Kernel(lambda p, form, *others: _load_scratch(form.nodes), standalone=True),
        packs=True,
    ),
    "rich_pack": Operator(
        [*_UNPACKED, VALUES, FLOATS, FLOATS],
        [*_LOADS, Output(np.int64, lambda p, form, *others: table_words(form))],
        effort=lambda p, form, *others: 150 * form.nodes * _limits(p, form),
        samples=lambda s: (
            [(*s.unpacked, s.further.pickups, s.block.windows, s.block.clocks)]
            if s.is_sound and s.further
            else []
        ),
        kernel=Kernel(lambda p, form, *others: _load_scratch(2 * form.nodes), warps=16, standalone=True),
        packs=True,
    ),
}
