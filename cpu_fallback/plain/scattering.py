"""A toll on steps that scatter a plan's free capacity. Twin of kernels/plain/scattering.cuh.

A warm plan spreads its free capacity over all routes, since there are far more such plans, and then keeps a
route too many as it cools. So a step pays for what it takes from the sum of the squares of the routes' room.
The toll falls with the temperature, and no step gains by it.
"""

from typing import Any, NamedTuple

from ...model.records.problem import Problem
from ..compiler.jit import Array, short_loop, step
from ..core.tile import sums_per_route
from .links import Links
from .proposal import ROUTES, TOUCHED, Draft

TOLL_RATE = 25  # in 256ths of the temperature, for the square of a whole vehicle's room
LEAST_ROOM = 768  # in 1,024ths of a vehicle: a plan with less in all its routes has none to gather


class Toll(NamedTuple):
    price: Any  # 0 where there is no toll
    inverse: Any  # 2**60 / capacity, rounded up


@step
def room_in(p: Problem, load: int, inverse: int) -> Any:
    """A route's free capacity, in 1,024ths of the whole."""
    return max(0, p.capacity[0] - load) * inverse >> 50


@step
def toll_at(p: Problem, plan: Links, slots: int, temperature: int) -> Toll:
    """There is none unless one capacity is all that fills a route."""
    inverse, room = (1 << 60) // max(1, p.capacity[0]) + 1, 0
    for route in range(slots if sums_per_route(p) == 1 else 0):
        short_loop()
        room += room_in(p, plan.sums[route], inverse) if plan.size[route] else 0
    return Toll(TOLL_RATE * temperature >> 8 if room >= LEAST_ROOM else 0, inverse)


@step
def toll_for(p: Problem, plan: Links, draft: Draft, own: Array, toll: Toll) -> Any:
    scattered = 0
    for k in range(own[ROUTES]):
        short_loop()
        route = own[TOUCHED + k]
        before, after = (
            room_in(p, plan.sums[route], toll.inverse),
            room_in(p, draft.sums[route], toll.inverse),
        )
        scattered += before * before - after * after
    return max(0, scattered) * toll.price >> 20
