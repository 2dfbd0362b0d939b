"""`survey` for a block with further rules. Twin of kernels/packing/rich_survey.cu.

It also finds which of those rules can bind, as gpu_cvrp/model/rule_set.py does for one instance.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import unpacked as u
from ...model.records.problem import MAX_EDGE
from ...model.records.rule_table import HORIZON
from ...model.records.unpacked import MAX_MAGNITUDE, Form, Further, Given, Values
from ..compiler.jit import Array, entry, greater, offset, pointer, pointers, short_loop, step
from .decimals import power
from .pack_loads import DEEPEST, pairwise_sum, read_loads
from .survey import Others, check_amounts, find_digits, read_given, service_that_counts
from .unpacked import close_at, length_between, read_values, start_at, stored, value_of

LATE = HORIZON >> 30  # times from here on may cost the distances their digits, which the host works out


class Surveyed(NamedTuple):
    """One instance's rows of the outputs."""

    xy: Array
    service: Array
    rules: Array
    windows: Array
    clock: Array


def workspace(problem: Any, form: Form, *others: Any) -> Array:
    return np.empty(4 * form.nodes + DEEPEST, np.float64)


@step
def read_windows(form: Form, values: Values, instance: int, windows: Array) -> int:
    read_values(form, values, instance, 0, 2 * form.nodes, windows)
    faults = 0
    for node in range(form.nodes):
        opens, closes = windows[2 * node], windows[2 * node + 1]
        closes = np.inf if closes > MAX_MAGNITUDE or 2 * node < values.skipped else closes
        faults |= np.int64(not ((opens >= 0) & (opens <= closes) & (opens <= MAX_MAGNITUDE)))
        windows[2 * node + 1] = closes
    return u.FAULTY * faults


@step
def read_further(form: Form, further: Further, instance: int, depots: int, out: Surveyed) -> int:
    speed = value_of(form, pointers(further.speed), instance, 0)
    out.clock[u.SPEED], out.clock[u.LATEST_END] = speed, 0
    is_sound = 0 < speed <= MAX_MAGNITUDE and (depots == 1 or out.rules[u.VEHICLES] == u.HUGE_FLEET)
    flags = 0 if is_sound else u.FAULTY
    flags |= u.OPEN_ROUTES * (stored(pointers(further.returns), instance, 0) == 0)
    if form.has_windows:
        flags |= read_windows(form, pointers(further.time_windows), instance, out.windows)
    if form.has_pickups:
        pickups, count = pointers(further.pickups), form.nodes * form.dims
        heaviest, found = check_amounts(pickups, instance, depots * form.dims, count)
        is_first = stored(pointers(further.deliveries_first), instance, 0) != 0
        flags |= found | (u.ANY_PICKUP | u.DELIVERIES_FIRST * is_first) * (heaviest > 0)
    return flags


@step
def total_of(form: Form, values: Values, instance: int, dim: int, work: Array) -> float:
    """Of one dimension of the loads, in the order in which NumPy adds them."""
    read_loads(form, values, instance, dim, work)
    if form.dims == 1:
        return pairwise_sum(work, form.nodes, offset(work, form.nodes))
    total = 0.0
    for node in range(form.nodes):
        short_loop()
        total += work[node]
    return total


@step
def binding_pickups(
    form: Form, demands: Values, pickups: Values, instance: int, rules: Array, work: Array
) -> int:
    """PICKUPS_BIND if all goods together could fill a vehicle, and ORDER_BINDS if there is a delivery."""
    flags = 0
    for dim in range(form.dims):
        delivered = total_of(form, demands, instance, dim, work)
        goods = delivered + total_of(form, pickups, instance, dim, work)
        flags |= u.PICKUPS_BIND * (goods >= rules[u.CAPACITY + dim]) | u.ORDER_BINDS * (delivered > 0)
    return flags


@step
def longest_bound(form: Form, distances: Values, xy: Array, instance: int, in_matrix: float) -> float:
    """No distance is longer."""
    if form.has_matrix:
        return in_matrix + form.rounds
    reach = 0.0
    for node in range(form.nodes):
        reach = greater(reach, length_between(form, distances, xy, instance, 0, node))
    return 2 * (reach + form.rounds)


@step
def set_clock(form: Form, out: Surveyed, depots: int, stays: float, longest: float) -> bool:
    """Fills in the latest end, from the sum of the service times. Returns whether a window closes by then."""
    last_start, first_close = 0.0, np.inf
    for node in range(form.nodes):
        last_start = greater(last_start, start_at(form, out.windows, out.service, depots, node))
        first_close = min(first_close, close_at(form, out.windows, np.inf, node))
    out.clock[u.LATEST_END] = last_start + stays + form.nodes * (longest / out.clock[u.SPEED])
    return first_close <= out.clock[u.LATEST_END]


@step
def times_of(form: Form, out: Surveyed, depots: int, binds: bool, work: Array) -> tuple[Others, float]:
    """The fractions of the times that count, as distances; and the latest of those times."""
    count, latest, largest = 0, 0.0, 0.0
    for node in range(form.nodes if binds else 0):
        closes = close_at(form, out.windows, out.clock[u.LATEST_END], node)
        work[2 * node] = start_at(form, out.windows, out.service, depots, node)
        work[2 * node + 1], count = closes if closes < np.inf else 0.0, count + 2
    for node in range(form.nodes if form.has_service and (binds or not form.has_clock) else 0):
        work[count], count = out.service[node], count + 1
    for at in range(count):
        time = work[at] * out.clock[u.SPEED]
        work[at] = np.rint((time - np.floor(time)) * 1e9) / 1e9
        latest, largest = greater(latest, time), greater(largest, work[at])
    return Others(work, count, largest), latest


@step
def rich_survey_row(
    form: Form, given: Given, further: Further, instance: int, depots: int, out: Surveyed, work: Array
) -> tuple[int, int]:
    """Returns the flags and the digits."""
    distances, nodes = pointers(given.distances), form.nodes
    flags, slowest, matrix = read_given(form, given, instance, depots, (out.xy, out.service, out.rules), work)
    flags |= read_further(form, further, instance, depots, out)
    if flags & u.FAULTY:
        return u.FAULTY, 0
    if flags & u.ANY_PICKUP:
        demands, pickups = pointers(given.demands), pointers(further.pickups)
        found = binding_pickups(form, demands, pickups, instance, out.rules, work)
        flags |= found if flags & u.DELIVERIES_FIRST else found & u.PICKUPS_BIND
    stays = pairwise_sum(out.service, nodes, work) if form.has_service else 0.0
    longest, speed = longest_bound(form, distances, out.xy, instance, matrix[0]), out.clock[u.SPEED]
    binds = set_clock(form, out, depots, stays, longest)
    others, latest = service_that_counts(form, out.service, out.rules, slowest), 0.0
    flags |= u.WINDOWS_BIND * binds
    # The plain operators would count service time toward a route's length.
    has_own_rule = flags & (u.OPEN_ROUTES | u.WINDOWS_BIND | u.PICKUPS_BIND | u.ORDER_BINDS) != 0
    if has_own_rule or depots > 1 or (form.has_clock and others.largest > 0):
        others, latest = times_of(form, out, depots, binds, offset(work, nodes))
        is_irregular = (
            max(latest, stays * speed) >= LATE or depots == nodes or matrix[1] & u.MISSING_ROADS != 0
        )
        flags |= u.RICH | u.IRREGULAR * is_irregular
    found, digits = find_digits(form, distances, out.xy, instance, matrix, others, work)

    # A route in a step is two pieces of sound ones, with a few new roads.
    scale, is_endless = power(form.powers, digits), flags & u.OPEN_ROUTES != 0
    for depot in range(depots):
        short_loop()
        is_endless |= close_at(form, out.windows, out.clock[u.LATEST_END], depot) == np.inf
    stop = min(longest * scale + 1, MAX_EDGE) + slowest * speed * scale + 1
    day = latest * scale + is_endless * nodes * stop
    return flags | found | u.WIDE_TIMES * (binds and 2 * day + 8 * stop >= (1 << 31) - 2), digits


@entry
def rich_survey(
    problem: None,
    form: Form,
    given: Given,
    further: Further,
    xy: Array,
    service: Array,
    rules: Array,
    windows: Array,
    clocks: Array,
    facts: Array,
    work: Array,
    first: int,
    last: int,
) -> None:
    for instance in range(first, last):
        out = Surveyed(
            pointer(xy[instance]),
            pointer(service[instance]),
            pointer(rules[instance]),
            pointer(windows[instance]),
            pointer(clocks[instance]),
        )
        depots = int(stored(pointers(further.depots), instance, 0))
        found = rich_survey_row(pointers(form), given, further, instance, depots, out, pointer(work))
        facts[instance, u.FLAGS], facts[instance, u.DIGITS], facts[instance, u.DEPOTS] = (
            found[0],
            found[1],
            depots,
        )
