"""The layout of the day table, which follows the rule table in `Problem.rules`, and of the day operators' memory.

An instance has a day table if it has a rule that no segment can sum up, such as shipments, reloads or breaks. The
table has a header, a record for each node, one for each type of vehicle, and last the closures, all as int64.
A *closure* is the time between two windows of one stop: the last moment of the one and the first of the next.
"""

from typing import Any, NamedTuple

import numpy as np

from .problem import Problem
from .rule_table import DAY, HAS_OWN_TIMES, HEADER, NODE_WORDS, TYPE_WORDS

# The header. TOLL is what each route adds to a plan's rank beyond its cost. TIME_SHIFT takes a time to strain.
LOADS, MOST_BREAKS, STOP_SIZE, VEHICLE_SIZE, FEATURES, TOLL, TIME_SHIFT, MOST_CELLS, DAY_HEADER = range(9)
# The bits of FEATURES. With SERVICE_IS_LENGTH there is no clock, and service counts toward a route's length.
SHIPMENTS, GOODS, RELEASES, SETUPS, CLOSURES, ORDERED, MUST_DELIVER, SERVICE_IS_LENGTH = (
    1 << k for k in range(8)
)

# A node. One more record, for the end of an open route, lies before that of node 0. PARTNER is the other end of its
# shipment, or 0. Leaving it out costs its REWARD, of which a plan's rank alone has the part STOP_TOLL. PLACES has four
# ranks of 16 bits, its place in each order in which a step may put stops back; URGENCY ranks it by its reward.
OPENS, CLOSES, SERVICE, FIRST_CLOSURE, LAST_CLOSURE, SETUP, PLACE, RELEASED = range(8)
PARTNER, ROLE, REWARD, STOP_TOLL, PLACES, URGENCY, STOP_LOADS = range(8, 15)
# For each load dimension it then has goods from the depot, goods for the depot, and the load of its shipment.
DELIVERED, COLLECTED, SHIPPED, LOAD_WORDS = range(4)
DELIVERS, COLLECTS, PICKS_UP, DROPS_OFF = 1, 2, 4, 8  # the bits of its ROLE; the last two are for shipments

# A type. Its three rates are the bits of a float64. A road's time is multiplied by its PACE. Its day begins no earlier
# than FIRST_START, it leaves its depot by LAST_DEPARTURE, and the day is over by LAST_END. REST is the length of all
# its breaks. It IS_TIMED if the duration of its routes is limited or paid for.
HOME, DESTINATION, VEHICLES, FIXED_COST, DISTANCE_RATE, DRIVING_RATE, TIME_RATE, PACE = range(8)
FIRST_START, LOADING, LAST_DEPARTURE, LAST_END, IS_TIMED, MOST_DURATION, MOST_DRIVING = range(8, 15)
MOST_LENGTH, MOST_STOPS, MOST_RELOADS, RELOAD_TIME, BREAKS, REST, CAPACITIES = range(15, 22)
# Its breaks follow the capacities. Each has a node's words up to here, and then the most load during it.
BREAK_LOADS = LAST_CLOSURE + 1

# In a row, a depot's number inside a route is a reload. Since 0 ends a route there, this stands for depot 0.
RELOAD_AT_ZERO = (1 << 15) - 1
NEVER = 1 << 60  # in place of a time at which a rule would be broken
SQUEEZING = 3  # as `mending`, it has the annealer look for a plan with fewer routes
BREAKS_SHIFT = 40  # from this bit on, `Problem.switches` has MOST_BREAKS, by which the host sizes memory

# A cell: a node on a route. LENGTH, DRIVING, GAPS (missing roads) and BUSY (driving and service) are sums from the
# route's start. The vehicle is ready to leave at EARLY, if it need not wait for goods, and has to leave by LATE. TRIP
# is the position of the depot at which its trip began. RELEASE is the last of those of that trip's later stops. PAIRS
# counts the shipments on board. A stop whose role shares a bit with ORDER may not come next.
NODE, LENGTH, DRIVING, GAPS, BUSY, EARLY, LATE, TRIP, RELEASE, PAIRS, ORDER, CELL_LOADS = range(12)
# For each load dimension it then has the load on leaving, and the peaks of that on its trip up to there and from there.
# If there are breaks, EARLY and then LATE follow once more for each number of breaks that has been taken.
ABOARD, HEAD_PEAK, TAIL_PEAK = range(3)

# A route. Its cells lie from the cell FIRST on, in ROOM cells: its depot, SIZE stops and reloads, and its end. It is
# sound up to the position FAULT. Its day cannot start after STARTS, end before ENDS or be shorter than SPAN.
KIND, FIRST, ROOM, SIZE, STOPS, PRICE, FAULT, MISORDERED, STARTS, ENDS, SPAN, DURATION = range(12)
IS_TOUCHED, LISTED, ANCHOR, ROUTE_WORDS = range(12, 16)
SOUND = 1 << 30  # the FAULT of a route that has none
LANES, TALLIES = 32, 32


def day_words(nodes: int, loads: int, breaks: int, cells: int) -> int:
    """The memory in which routes are traced: a vector of times for each lane, a mark for each node, and the cells."""
    return LANES * (breaks + 1) + nodes + cells * (CELL_LOADS + LOAD_WORDS * loads + 2 * (breaks + 1))


def plan_words(nodes: int, types: int) -> int:
    """That in which a plan is kept, without its cells."""
    return TALLIES + 9 * nodes + types + (nodes + types) * (2 * ROUTE_WORDS + 2)


def plan_cells(nodes: int, types: int) -> int:
    """Three times what any plan needs, since a route moves to new cells when it is changed."""
    return 3 * (3 * nodes + 2 * types) + 1024


class DayTable(NamedTuple):
    """The table, taken apart."""

    header: Any
    stops: (
        Any  # (nodes + 1, STOP_SIZE). The last record is that for node -1, so that Python's indices find it
    )
    vehicles: Any  # (types, VEHICLE_SIZE)
    closures: Any  # (closures, 2)

    def words(self) -> Any:
        parts = self.header, np.roll(self.stops, 1, axis=0), self.vehicles, self.closures
        return np.concatenate([np.ravel(part) for part in parts], dtype=np.int64)


def with_day_table(p: Problem, table: DayTable) -> Problem:
    switches = p.switches | DAY | int(table.header[MOST_BREAKS]) << BREAKS_SHIFT
    return p._replace(rules=np.concatenate([p.rules, table.words()]), switches=switches)


def day_table_of(p: Problem) -> DayTable:
    """Of a Problem on the host."""
    nodes, (node_words, type_words, has_times) = p.n + 1, p.rules[[NODE_WORDS, TYPE_WORDS, HAS_OWN_TIMES]]
    words = p.rules[HEADER + nodes * node_words + p.types * type_words + has_times * ((nodes**2 + 1) // 2) :]
    ends = np.cumsum([DAY_HEADER, (nodes + 1) * words[STOP_SIZE], p.types * words[VEHICLE_SIZE]])
    header, stops, vehicles, closures = np.split(words, ends)
    return DayTable(
        header,
        np.roll(stops.reshape(nodes + 1, -1), -1, axis=0),
        vehicles.reshape(p.types, -1),
        closures.reshape(-1, 2),
    )


def route_memory(p: Problem, width: int) -> int:
    """The words that an operator needs to trace the routes of a row one by one."""
    return 2 * ROUTE_WORDS + 12 * (p.n + 2) + 3 * p.types + 64 + 4 * p.dims + _with_cells(p, width + 2)


def plan_memory(p: Problem) -> int:
    """Those that it needs to change a whole plan."""
    return plan_words(p.n + 1, p.types) + _with_cells(p, plan_cells(p.n + 1, p.types))


def _with_cells(p: Problem, cells: int) -> int:
    return day_words(p.n + 1, p.dims, p.switches >> BREAKS_SHIFT, cells)
