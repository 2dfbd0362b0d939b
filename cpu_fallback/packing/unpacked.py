"""Reads a block of instances that is not packed. Twin of kernels/packing/unpacked.cuh.

Where a lane of a kernel reads one value, a twin reads a run of them into float64, so that its loops are vectorised.
"""

import math
from typing import Any

import numpy as np

from ...model.records import unpacked as u
from ...model.records.problem import NO_ROAD
from ...model.records.unpacked import Form, Values
from ..compiler.jit import Array, offset, pointer_to, step
from .decimals import print_all, printed


@step
def index_of(values: Values, instance: int, at: int) -> int:
    return instance * values.stride + (at - values.skipped) * values.step


@step
def stored(values: Values, instance: int, at: int) -> float:
    """Value `at` of an instance. A float32 is still the binary fraction that it is."""
    data, kind, index = values.data, values.kind, index_of(values, instance, at)
    if at < values.skipped:
        return 0.0
    if kind == u.CONSTANT:
        return values.constant
    if kind <= u.FLOAT32:
        return np.float64(pointer_to(data, np.float32)[index])
    if kind == u.FLOAT64:
        return pointer_to(data, np.float64)[index]
    if kind == u.INT64:
        return np.float64(pointer_to(data, np.int64)[index])
    if kind == u.INT32:
        return np.float64(pointer_to(data, np.int32)[index])
    if kind == u.UINT8:
        return np.float64(data[index])
    word = pointer_to(data, np.int16)[index]
    return np.float64(word if kind == u.INT16 else word & 0xFFFF)


@step
def _convert(source: Array, count: int, out: Array) -> None:
    for at in range(count):
        out[at] = source[at]


@step
def read_stored(values: Values, instance: int, first: int, count: int, out: Array) -> None:
    """`stored` for `count` values from `first` on. The usual types have loops of their own."""
    index, done = index_of(values, instance, max(first, values.skipped)), max(0, values.skipped - first)
    if values.step and values.kind in (u.PRINTED32, u.FLOAT32):
        _convert(offset(pointer_to(values.data, np.float32), index), count - done, offset(out, done))
    elif values.step and values.kind == u.FLOAT64:
        _convert(offset(pointer_to(values.data, np.float64), index), count - done, offset(out, done))
    else:
        done = count
    for at in range(done):
        out[at] = stored(values, instance, first + at)


@step
def read_values(form: Form, values: Values, instance: int, first: int, count: int, out: Array) -> None:
    read_stored(values, instance, first, count, out)
    if values.kind == u.PRINTED32:
        print_all(form.powers, out, count)


@step
def meant(form: Form, values: Values, value: float) -> float:
    return printed(form.powers, value) if values.kind == u.PRINTED32 else value


@step
def value_of(form: Form, values: Values, instance: int, at: int) -> float:
    return meant(form, values, stored(values, instance, at))


@step
def as_rounded(form: Form, length: float) -> float:
    return np.floor(length + 0.5) if form.rounds else length


@step
def square_between(xy: Array, a: int, b: int) -> float:
    dx, dy = xy[2 * a] - xy[2 * b], xy[2 * a + 1] - xy[2 * b + 1]
    return dx * dx + dy * dy


@step
def length_between(form: Form, distances: Values, xy: Array, instance: int, a: int, b: int) -> float:
    """The distance from a to b in the instance's own units; infinite where there is no road."""
    if a == b:
        return 0.0
    if not form.has_matrix:
        return as_rounded(form, math.sqrt(square_between(xy, a, b)))
    return as_rounded(form, value_of(form, distances, instance, a * form.nodes + b))


@step
def service_at(form: Form, service: Array, node: int) -> float:
    return service[node] if form.has_service else 0.0


@step
def start_at(form: Form, windows: Array, service: Array, depots: int, node: int) -> float:
    """When a customer opens, or when a vehicle is loaded and can leave its depot."""
    opens = windows[2 * node] if form.has_windows else 0.0
    return opens + service_at(form, service, node) if node < depots else opens


@step
def close_at(form: Form, windows: Array, latest_end: float, node: int) -> float:
    """Infinite if no route could reach it."""
    return windows[2 * node + 1] if form.has_windows and windows[2 * node + 1] <= latest_end else np.inf


@step
def to_edge(length: float, scale: float) -> Any:
    """A length as the other operators see it. No finite one reaches NO_ROAD."""
    edge = length * scale + 0.5
    return np.int32(edge if edge < NO_ROAD else np.float64(NO_ROAD))
