"""The integer matrices of a block that has been surveyed. Twin of kernels/packing/pack_distances.cu."""

import math
from typing import Any

import numpy as np

from ...model.records.unpacked import DIGITS, Form, Values
from ..compiler.jit import Array, entry, offset, pointer, pointers, short_loop
from .decimals import power
from .unpacked import as_rounded, read_values, square_between, to_edge


def workspace(problem: Any, form: Form, *others: Any) -> Array:
    return np.empty(form.nodes, np.float64)


@entry
def pack_distances(
    problem: None,
    given_form: Form,
    distances: Values,
    xy: Array,
    facts: Array,
    slack: int,
    matrices: Array,
    transposes: Array,
    symmetric: Array,
    work: Array,
    first: int,
    last: int,
) -> None:
    form, lengths, nodes = pointers(given_form), pointer(work), given_form.nodes
    for instance in range(first, last):
        scale = power(form.powers, facts[instance, DIGITS])
        matrix, transposed = pointer(matrices[instance]), pointer(transposes[instance])
        points = pointer(xy[instance])
        for a in range(nodes):
            if form.has_matrix:
                read_values(form, pointers(distances), instance, a * nodes, nodes, lengths)
            else:
                for b in range(nodes):
                    lengths[b] = math.sqrt(square_between(points, a, b))
            lengths[a], edges = 0, offset(matrix, a * nodes)
            for b in range(nodes):
                edges[b] = to_edge(as_rounded(form, lengths[b]), scale)
            for b in range(nodes):
                short_loop()
                transposed[b * nodes + a] = edges[b]
        for at in range(nodes * nodes, nodes * nodes + slack):
            short_loop()
            matrix[at] = transposed[at] = 0
        differing = 0
        for at in range(nodes * nodes):
            differing |= matrix[at] ^ transposed[at]
        symmetric[instance] = not differing
