"""The part of the table of operators that checks and packs a block of instances."""

from typing import Any

import numpy as np

from ..model.decimals import POWERS
from ..model.records.problem import Problem
from ..model.records.unpacked import CAPACITY, CONSTANT, PACKED_FIELDS, Form, Given, Values
from .declaration import COUNT, NUMBER, Input, Operator, Output
from .scratch import Kernel

_FORM = Form(POWERS, 1, 1, False, False, False, False, False)
_VALUES = Values(np.frombuffer(b"", np.uint8), 0.0, CONSTANT, 0, 0, 0)
FORM, VALUES, GIVEN = Input(_FORM), Input(_VALUES), Input(Given(*[_VALUES] * len(Given._fields)))
FLOATS, FACTS, FLAG = (
    Input(np.zeros((0, 0))),
    Input(np.zeros((0, 2), np.int16)),
    Input(np.zeros(1, np.uint32)),
)
ACTIONS = Input(np.zeros((0, 2), np.int64), by_row=True)  # plans, in the type that PyTorch gives them
LEFT_SUMS = 16  # DEEPEST in kernels/packing/pack_loads.cu


def _limits(p: Problem, form: Form, *others: Any) -> int:
    return form.dims + form.limits_stops


def _entries(p: Problem, form: Form, distances: Values, facts: Any, slack: int) -> int:
    return form.nodes**2 + slack


def _load_scratch(p: Problem, form: Form, *others: Any) -> list[int]:
    return [8 * form.nodes, 8 * form.nodes, 8 * LEFT_SUMS, 4 * form.nodes]


PACKING_OPERATORS = {
    "survey": Operator(
        [FORM, GIVEN],
        [
            Output(np.float64, lambda p, form, given: 2 * form.nodes * form.has_coords),
            Output(np.float64, lambda p, form, given: form.nodes * form.has_service),
            Output(np.float64, lambda p, form, given: CAPACITY + form.dims),
            Output(np.int16, lambda *inputs: 2),
        ],
        effort=lambda p, form, given: 8 * form.nodes + form.nodes**2 // 3 * form.has_matrix,
        samples=lambda s: [(s.form, s.given)],
        kernel=Kernel(standalone=True),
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
        [FORM, VALUES, FACTS, NUMBER],
        [Output(np.int32, _entries), Output(np.int32, _entries), Output(np.bool_)],
        effort=lambda p, form, *others: 4 * form.nodes**2,
        samples=lambda s: (
            [(s.form, s.given.distances, s.facts, 3)] if s.is_sound and s.form.has_matrix else []
        ),
        kernel=Kernel(standalone=True),
        packs=True,
    ),
    "pack_loads": Operator(
        [FORM, VALUES, VALUES, FLOATS, FLOATS, FLOATS, FACTS],
        [
            Output(np.int64, lambda p, form, *others: _limits(p, form) * form.nodes),
            Output(np.int64, _limits),
            Output(np.int64, lambda p, form, *others: form.nodes),
            Output(np.int16, lambda p, form, *others: form.nodes - 1),
            Output(np.float64, _limits),
            Output(np.int64, lambda *inputs: len(PACKED_FIELDS)),
        ],
        effort=lambda p, form, *others: 60 * form.nodes * _limits(p, form),
        samples=lambda s: [(s.form, s.given.demands, s.given.distances, *s.surveyed)] if s.is_sound else [],
        kernel=Kernel(_load_scratch, standalone=True),
        packs=True,
    ),
}
