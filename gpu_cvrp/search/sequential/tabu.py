"""The iterations of the tabu-alns method: roulette relocation under a tabu list."""

from typing import Any, NamedTuple

import numpy as np

from ...cpu_fallback.compiler.jit import Array, entry, offset, pointers, short_loop, step
from ...cpu_fallback.core.problem import MAX_PRICED_STRAIN, MAX_WEIGHT
from ...cpu_fallback.core.rng import below, draw
from ...cpu_fallback.plain.two_opt import improve_directed
from ...model.records.problem import NO_CHOICE, STRAIN_BITS, Problem
from .tours import Stretch, Tours, end_of, exchange, measure, totals, weigh

CLOCK, WEIGHT, BEST_COST = range(3)  # the entries of Memory.counters
HABIT_SHARE = 4  # a move that gains nothing pays its customer's share of all moves, of the cost over this


class Memory(NamedTuple):
    left: Array  # for each customer, the route that it last left
    until: Array  # and the iteration until which it may not go back
    moved: Array  # how often it has moved
    counters: Array
    best: Array  # the stops of the best feasible plan
    turned: Array  # scratch for 2-opt


class Settings(NamedTuple):
    draws: int
    first_rank: int  # the neighbours tried, from 0
    end_rank: int
    tenure: int


class Move(NamedTuple):
    score: int
    one: Stretch
    other: Stretch


class Reversible(NamedTuple):
    stops: Array
    turned: Array


@step
def spin(tours: Tours, cost: int, dice: Any) -> int:
    """A route, with a chance in proportion to its length."""
    left = (cost >> 20) * below(dice, 0, 1 << 20) + ((cost & 0xFFFFF) * below(dice, 0, 1 << 20) >> 20)
    for route in range(tours.slots):
        short_loop()
        left -= tours.reach[end_of(tours, route)]
        if left < 0:
            return route
    return 0


@step
def is_tabu(tours: Tours, memory: Memory, stretch: Stretch, route: int) -> bool:
    customer = tours.stops[stretch.cell]
    is_back = stretch.count > 0 and memory.left[customer] == route
    return is_back and memory.until[customer] > memory.counters[CLOCK]


@step
def price(strain: int, weight: int) -> int:
    """A change of strain in distance units, rounded up. `weight` is the price of one whole limit."""
    bounded = max(-MAX_PRICED_STRAIN, min(strain, MAX_PRICED_STRAIN))
    return (bounded * weight + (1 << STRAIN_BITS) - 1) >> STRAIN_BITS


@step
def better(
    p: Problem, tours: Tours, memory: Memory, now: Any, best: Move, one: Stretch, other: Stretch
) -> Move:
    """`best`, or this exchange. A tabu one counts only if it gives the best plan yet.

    `now` holds the plan's strain and distance, and the price of each earlier move of a customer, times 2**16.
    """
    strain, longer = weigh(p, tours, one, other)
    score = longer + price(strain, memory.counters[WEIGHT])
    if score >= 0:
        score += memory.moved[tours.stops[one.cell]] * now[2] >> 16
    if strain == NO_CHOICE or score >= best.score:
        return best
    aspires = now[0] + strain == 0 and now[1] + longer < memory.counters[BEST_COST]
    forbidden = is_tabu(tours, memory, one, other.route) or is_tabu(tours, memory, other, one.route)
    return best if forbidden and not aspires else Move(score, one, other)


@step
def choose(p: Problem, tours: Tours, memory: Memory, near: Array, settings: Settings, key: Any) -> Move:
    """The best way for a drawn customer to go before, after or in place of a neighbour, or to a new route."""
    strain, cost = totals(tours)
    now = strain, cost, (cost << 16) // (HABIT_SHARE * (memory.counters[CLOCK] + p.n))
    best, empty = Move(NO_CHOICE, Stretch(0, 0, 0), Stretch(0, 0, 0)), -1
    for route in range(tours.slots):
        empty = empty if tours.size[route] else route
    for turn in range(settings.draws):
        dice = draw(key, turn)
        route = spin(tours, cost, dice)
        one = Stretch(route, route * tours.stride + 1 + below(dice, 1, tours.size[route]), 1)
        for rank in range(settings.first_rank, settings.end_rank if tours.size[route] else 0):
            cell = tours.cell_of[near[tours.stops[one.cell], rank]]
            host: int = np.int64(np.uint32(cell) // np.uint32(tours.stride))
            for way in range(3 if host != route else 0):
                best = better(p, tours, memory, now, best, one, Stretch(host, cell + (way & 1), way >> 1))
        if empty >= 0 and tours.size[route] > 1:
            best = better(p, tours, memory, now, best, one, Stretch(empty, empty * tours.stride + 1, 0))
    return best


@step
def make(p: Problem, tours: Tours, memory: Memory, move: Move, tenure: int) -> None:
    for stretch in (move.one, move.other):
        if stretch.count:
            customer = tours.stops[stretch.cell]
            memory.left[customer], memory.until[customer] = stretch.route, memory.counters[CLOCK] + tenure
            memory.moved[customer] += 1
    exchange(p, tours, move.one, move.other)
    for route in (move.one.route, move.other.route):
        stops = Reversible(offset(tours.stops, route * tours.stride), memory.turned)
        if improve_directed(p, stops, tours.size[route]):
            measure(p, tours, route)


@entry
def iterate(
    problem: Problem, plan: Tours, record: Memory, near: Array, settings: Settings, key: int, iterations: int
) -> None:
    p, tours, memory = pointers(problem), pointers(plan), pointers(record)
    for _ in range(iterations):
        memory.counters[CLOCK] += 1
        dice = draw(key, memory.counters[CLOCK])
        move = choose(p, tours, memory, near, settings, draw(dice, 0))
        if move.score != NO_CHOICE:
            make(p, tours, memory, move, 1 + settings.tenure // 2 + below(dice, 1, settings.tenure + 1))
        strain, cost = totals(tours)
        weight = memory.counters[WEIGHT]
        memory.counters[WEIGHT] = (
            min(MAX_WEIGHT, weight + (weight >> 4) + 1) if strain else weight - (weight >> 4)
        )
        if strain == 0 and cost < memory.counters[BEST_COST]:
            memory.counters[BEST_COST] = cost
            for cell in range(tours.slots * tours.stride):
                memory.best[cell] = tours.stops[cell]
