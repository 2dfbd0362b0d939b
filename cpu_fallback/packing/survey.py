"""Checks the arguments of a Batch, and finds the decimals of each instance's distances.

Twin of kernels/packing/survey.cu.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...model.records import unpacked as u
from ...model.records.problem import DENSE_NODES, MAX_EDGE, MAX_EDGE_BESIDE_NO_ROAD
from ...model.records.unpacked import HUGE_FLEET, LEAST_NO_ROAD, MAX_MAGNITUDE, Form, Given, Values
from ..compiler.jit import (
    Array,
    entry,
    from_bits,
    greater,
    lesser,
    offset,
    pointer,
    pointer_to,
    pointers,
    short_loop,
    step,
)
from .decimals import finest_digits, has_digits, power
from .unpacked import (
    as_rounded,
    index_of,
    length_between,
    meant,
    read_stored,
    read_values,
    square_between,
    stored,
    value_of,
)

Extent = tuple[float, int]  # the largest finite value that a pass has found, and flags


class Others(NamedTuple):
    """Lengths beside the distances that an instance's integers must hold, such as its service times."""

    values: Array
    size: int
    largest: float


def workspace(problem: Any, form: Form, *others: Any) -> Array:
    return np.empty(form.nodes, np.float64)


@step
def highest_word(words: Array, first: int, count: int) -> Any:
    """Memory delivers four streams sooner than one. The quarters may overlap."""
    quarter, a = (count + 3) // 4, offset(words, first)
    b, c, d = offset(a, count // 4), offset(a, count // 2), offset(a, count - quarter)
    highest = a[0]
    for at in range(quarter):
        highest = max(highest, max(max(a[at], b[at]), max(c[at], d[at])))
    return highest


@step
def largest_of(values: Values, instance: int, count: int) -> float:
    """Of an instance's first `count` values, which lie side by side, in one quick pass.

    Taken as unsigned integers, numbers from 0 to infinity are in order, and all others lie above them. So the
    result is below 0 or not a number if one of the values is, or is -0.
    """
    data, kind, first = values.data, values.kind, index_of(values, instance, values.skipped)
    count -= values.skipped
    if count == 0:
        return 0.0
    if kind == u.UINT8:
        return np.float64(highest_word(data, first, count))
    if kind in (u.INT16, u.UINT16):
        short = highest_word(pointer_to(data, np.uint16), first, count)
        return np.float64(np.int16(short)) if kind == u.INT16 else np.float64(short)
    if kind in (u.FLOAT64, u.INT64):
        long = np.int64(highest_word(pointer_to(data, np.uint64), first, count))
        return from_bits(long) if kind == u.FLOAT64 and long >= 0 else np.float64(long)
    word = np.int32(highest_word(pointer_to(data, np.uint32), first, count))
    return np.float64(np.int32(word).view(np.float32)) if kind != u.INT32 and word >= 0 else np.float64(word)


@step
def read_coords(form: Form, given: Given, instance: int, xy: Array) -> int:
    coords, depot, faults = pointers(given.coords), pointers(given.depot), 0
    read_values(form, coords, instance, 0, 2 * form.nodes, xy)
    for at in range(coords.skipped):
        short_loop()
        xy[at] = value_of(form, depot, instance, at)
    for at in range(2 * form.nodes):
        faults |= np.int64(not abs(xy[at]) <= MAX_MAGNITUDE)
    return u.FAULTY * faults


@step
def check_amounts(values: Values, instance: int, at_depots: int, count: int) -> Extent:
    """Loads or service times. The first `at_depots` of them must be 0."""
    largest, flags = largest_of(values, instance, count) if values.step else -1.0, 0
    for at in range(at_depots if 0 <= largest <= MAX_MAGNITUDE else count):
        short_loop()
        value = stored(values, instance, at)
        flags |= u.FAULTY * (not 0 <= value <= (0 if at < at_depots else MAX_MAGNITUDE))
        largest = value if not largest >= value else largest
    return largest, flags


@step
def read_rules(form: Form, given: Given, instance: int, rules: Array) -> int:
    vehicles = stored(pointers(given.vehicles), instance, 0)
    stops = stored(pointers(given.max_stops), instance, 0)
    length = value_of(form, pointers(given.max_length), instance, 0)
    rules[u.VEHICLES], rules[u.MAX_STOPS] = min(vehicles, HUGE_FLEET), min(stops, HUGE_FLEET)
    rules[u.MAX_LENGTH] = np.inf if length > MAX_MAGNITUDE else length
    is_sound = (vehicles >= 1) & (stops >= 1) & (length >= 0)
    for dim in range(form.dims):
        short_loop()
        rules[u.CAPACITY + dim] = value_of(form, pointers(given.capacity), instance, dim)
        is_sound &= rules[u.CAPACITY + dim] >= 0
    return 0 if is_sound else u.FAULTY


@step
def read_matrix(form: Form, distances: Values, instance: int, row: Array) -> Extent:
    """The diagonal is checked, but is no edge. Rows are read one by one only where the quick pass leaves a doubt."""
    nodes, flags = form.nodes, u.WHOLE_COSTS
    largest = largest_of(distances, instance, nodes * nodes)
    is_known = 0 <= largest < np.inf
    for a in range(nodes):
        short_loop()
        is_known &= stored(distances, instance, a * (nodes + 1)) < largest
    largest = largest if is_known else 0.0
    for a in range(nodes):
        if is_known and (form.rounds or distances.kind >= u.INT64 or not flags & u.WHOLE_COSTS):
            break
        read_stored(distances, instance, a * nodes, nodes, row)
        faults, gaps, fractions = np.int64(not row[a] >= 0), 0, 0
        row[a] = 0
        for b in range(nodes):
            faults |= np.int64(not row[b] >= 0)
            gaps |= np.int64(row[b] == np.inf)
            fractions |= np.int64(row[b] != np.floor(row[b]))
            largest = greater(largest, row[b] if row[b] < np.inf else 0.0)
        flags |= u.FAULTY * faults | u.MISSING_ROADS * gaps
        flags &= ~(u.WHOLE_COSTS * fractions * (not form.rounds))
    largest = meant(form, distances, largest)
    return largest, flags | u.IRREGULAR * (largest >= LEAST_NO_ROAD)


@step
def read_points(form: Form, xy: Array, longest_other: float, corners: Array) -> Extent:
    """A length that has as many finest digits as the longest edge or `longest_other` has.

    Only a node that is far from a corner of the bounding box can have an edge that costs a decimal.
    """
    west, east, south, north = xy[0], xy[0], xy[1], xy[1]
    for node in range(form.nodes):
        west, east = lesser(west, xy[2 * node]), greater(east, xy[2 * node])
        south, north = lesser(south, xy[2 * node + 1]), greater(north, xy[2 * node + 1])
    side = max(east - west, north - south)
    least = max(as_rounded(form, side), longest_other)
    room = 0.999 * MAX_EDGE / power(form.powers, finest_digits(form.powers, least, np.float64(MAX_EDGE)))
    safe = max(room - (0.5 if form.rounds else 0.0), 0.0) if least > 0 else 0.0
    square = farthest = 0.0
    for node in range(form.nodes):
        x, y = xy[2 * node], xy[2 * node + 1]
        dx, dy = greater(x - west, east - x), greater(y - south, north - y)
        corners[node] = dx * dx + dy * dy
        farthest = greater(farthest, corners[node])
    for suspect in range(form.nodes if farthest > safe * safe else 0):
        if corners[suspect] > safe * safe:
            for other in range(form.nodes):
                square = greater(square, square_between(xy, suspect, other))
    longest = max(least, as_rounded(form, math.sqrt(square)))
    return longest, u.WHOLE_COSTS | u.DOUBTFUL * (side <= 1) if form.rounds else 0


@step
def digits_for(form: Form, value: float, digits: int, finest: int) -> int:
    """The fewest from `digits` on that hold the value exactly, or `finest`."""
    while digits < finest and value != np.inf and not has_digits(form.powers, value, digits):
        short_loop()
        digits += 1
    return digits


@step
def digits_of_lengths(form: Form, distances: Values, xy: Array, instance: int, finest: int) -> int:
    """The fewest decimals that hold each length exactly, or `finest` if that is not enough."""
    digits, a, b = min(0, finest), 0, 0
    while a < form.nodes and digits < finest:
        before, digits = (
            digits,
            digits_for(form, length_between(form, distances, xy, instance, a, b), digits, finest),
        )
        a, b = (0, 0) if digits > before else (a, b + 1) if b + 1 < form.nodes else (a + 1, 0)
    return digits


@step
def digits_of_others(form: Form, others: Others, finest: int) -> int:
    digits, at = min(0, finest), 0
    while at < others.size and digits < finest:
        before, digits = digits, digits_for(form, others.values[at], digits, finest)
        at = 0 if digits > before else at + 1
    return digits


@step
def has_whole_lengths(form: Form, xy: Array) -> bool:
    for a in range(form.nodes):
        for b in range(a):
            length = math.sqrt(square_between(xy, a, b))
            if length != np.floor(length):
                return False
    return True


@step
def find_digits(
    form: Form, distances: Values, xy: Array, instance: int, matrix: Extent, others: Others, work: Array
) -> tuple[int, int]:
    """The flags and the digits of a sound instance's distances. `matrix` is from `read_matrix`, if there is one."""
    longest, flags = as_rounded(form, matrix[0]), matrix[1]
    if not form.has_matrix:
        longest, flags = read_points(form, xy, others.largest, work)
    ceiling = np.float64(MAX_EDGE_BESIDE_NO_ROAD if flags & u.MISSING_ROADS else MAX_EDGE)
    finest = finest_digits(form.powers, max(longest, others.largest), ceiling)
    if form.nodes > DENSE_NODES or (finest < 0 and form.rounds and not form.has_matrix):
        flags |= u.IRREGULAR
    digits = min(0, finest)
    if not flags & (u.WHOLE_COSTS | u.IRREGULAR):
        digits = digits_of_lengths(form, distances, xy, instance, finest)
        if not form.has_matrix and not digits and has_whole_lengths(form, xy):
            flags |= u.WHOLE_COSTS
    if digits or flags & u.MISSING_ROADS:
        flags &= ~u.WHOLE_COSTS
    return flags, digits if digits == finest else max(digits, digits_of_others(form, others, finest))


@step
def read_given(form: Form, given: Given, instance: int, depots: int, out: Any, work: Array) -> Any:
    """Fills `out`. Returns the flags, the longest service time, and what `read_matrix` has found."""
    (xy, service, rules), nodes = out, form.nodes
    flags, slowest, matrix = read_rules(form, given, instance, rules), 0.0, (0.0, 0)
    if form.has_coords:
        flags |= read_coords(form, given, instance, xy)
    heaviest, found = check_amounts(pointers(given.demands), instance, depots * form.dims, form.dims * nodes)
    flags |= found | u.DOUBTFUL * (heaviest < 1 < rules[u.CAPACITY])
    if form.has_service:
        times = pointers(given.service_time)
        read_values(form, times, instance, 0, nodes, service)
        for depot in range(0 if times.step else depots):
            short_loop()
            service[depot] = 0
        slowest, found = check_amounts(times, instance, depots * times.step * (not form.has_clock), nodes)
        flags, slowest = flags | found, meant(form, times, slowest)
    if form.has_matrix:
        matrix = read_matrix(form, pointers(given.distances), instance, work)
    return flags | matrix[1] & u.FAULTY, slowest, matrix


@step
def service_that_counts(form: Form, service: Array, rules: Array, slowest: float) -> Others:
    """Of a plain instance."""
    counts = form.has_service and rules[u.MAX_LENGTH] != np.inf
    return Others(service, form.nodes * counts, slowest if counts else 0.0)


@step
def survey_row(form: Form, given: Given, instance: int, out: Any, work: Array) -> tuple[int, int]:
    """Returns the flags and the digits."""
    flags, slowest, matrix = read_given(form, given, instance, np.int64(1), out, work)
    if flags & u.FAULTY:
        return u.FAULTY, 0
    others = service_that_counts(form, out[1], out[2], slowest)
    found, digits = find_digits(form, pointers(given.distances), out[0], instance, matrix, others, work)
    return flags | found, digits


@entry
def survey(
    problem: None,
    form: Form,
    given: Given,
    xy: Array,
    service: Array,
    rules: Array,
    facts: Array,
    work: Array,
    first: int,
    last: int,
) -> None:
    for instance in range(first, last):
        out = pointer(xy[instance]), pointer(service[instance]), pointer(rules[instance])
        found = survey_row(pointers(form), given, instance, out, pointer(work))
        facts[instance, u.FLAGS], facts[instance, u.DIGITS] = found
