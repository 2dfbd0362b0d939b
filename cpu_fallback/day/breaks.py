"""The times of a route with breaks, and the least duration of any route.

A vector of times has an entry for each number of breaks taken so far. Breaks are taken in their order, at a node or
partway along a road. A vehicle drives on while it waits for a break's window to open.
"""

from ...model.records import day_table as w
from ..compiler.jit import offset, routine, short_loop, step
from .table import (
    Day,
    cell_of,
    copy_words,
    fill_words,
    first_open,
    is_stop,
    last_open,
    loads_of,
    next_cell,
    stop_of,
)
from .warp import Words


@step
def break_of(day: Day, vehicle: Words, which: int) -> Words:
    return offset(vehicle, w.CAPACITIES + day.loads + (w.BREAK_LOADS + day.loads) * which)


@step
def is_light_enough(day: Day, rest: Words, cell: Words) -> bool:
    """Whether the load on leaving a cell allows a break."""
    for dim in range(day.loads):
        short_loop()
        if loads_of(cell, dim)[w.ABOARD] > rest[w.BREAK_LOADS + dim]:
            return False
    return True


@step
def early_times(day: Day, cell: Words) -> Words:
    return offset(cell, w.CELL_LOADS + w.LOAD_WORDS * day.loads)


@step
def late_times(day: Day, cell: Words) -> Words:
    return offset(early_times(day, cell), day.vector_size)


@step
def drive_on(day: Day, vehicle: Words, origin: Words, travel: int) -> None:
    """From the earliest departures in the lane's vector to the earliest arrivals."""
    for before in range(vehicle[w.BREAKS], -1, -1):
        short_loop()
        now = day.vector[before]
        arrival = now + travel
        day.vector[before] = arrival
        for taken in range(before, vehicle[w.BREAKS] if now < w.NEVER else 0):
            short_loop()
            rest = break_of(day, vehicle, taken)
            start = first_open(day, rest, now)
            if start == w.NEVER or not is_light_enough(day, rest, origin):
                break
            now, arrival = start + rest[w.SERVICE], max(arrival, start) + rest[w.SERVICE]
            day.vector[taken + 1] = min(day.vector[taken + 1], arrival)


@step
def drive_back(day: Day, vehicle: Words, origin: Words, travel: int) -> None:
    """From the latest arrivals to the latest departures."""
    for after in range(vehicle[w.BREAKS] + 1):
        short_loop()
        now = day.vector[after]
        departure = now - travel
        day.vector[after] = departure
        for taken in range(after - 1 if now >= 0 else -1, -1, -1):
            short_loop()
            rest = break_of(day, vehicle, taken)
            now = last_open(day, rest, now - rest[w.SERVICE])
            if now == -w.NEVER or not is_light_enough(day, rest, origin):
                break
            departure = min(departure - rest[w.SERVICE], now)
            day.vector[taken] = max(day.vector[taken], departure)


@step
def serve_next(day: Day, vehicle: Words, origin: Words, travel: int, node: int, stay: int) -> None:
    """Drive to a node with the load of the cell `origin`, and serve it."""
    drive_on(day, vehicle, origin, travel)
    for taken in range(vehicle[w.BREAKS] + 1):
        short_loop()
        day.vector[taken] = first_open(day, stop_of(day, node), day.vector[taken]) + stay


@step
def hold_until(day: Day, vehicle: Words, time: int, latest: int) -> None:
    """The vehicle may leave neither before `time` nor after `latest`."""
    for taken in range(vehicle[w.BREAKS] + 1):
        short_loop()
        day.vector[taken] = (
            max(day.vector[taken], time) if max(day.vector[taken], time) <= latest else w.NEVER
        )


@routine
def earliest_end(day: Day, route: Words, vehicle: Words, start: int, records: bool) -> int:
    """Of a day that begins at `start`. If it `records`, each cell gets its early times."""
    fill_words(day.vector, day.vector_size, w.NEVER)
    day.vector[0], cell, driving, busy = start, cell_of(day, route, 0), 0, 0
    for at in range(route[w.SIZE] + 2):
        travel, is_loading = cell[w.DRIVING] - driving, at <= route[w.SIZE] and not is_stop(day, cell[w.NODE])
        serve_next(
            day,
            vehicle,
            cell_of(day, route, max(0, at - 1)),
            travel,
            cell[w.NODE],
            cell[w.BUSY] - busy - travel,
        )
        if is_loading:  # breaks may be taken while it waits for the goods
            drive_on(day, vehicle, cell, 0)
        if records:
            copy_words(early_times(day, cell), day.vector, day.vector_size)
            cell[w.EARLY] = w.NEVER
            for taken in range(vehicle[w.BREAKS] + 1):
                short_loop()
                cell[w.EARLY] = min(cell[w.EARLY], day.vector[taken])
        if is_loading:
            hold_until(day, vehicle, cell[w.RELEASE], vehicle[w.LAST_DEPARTURE])
        driving, busy = cell[w.DRIVING], cell[w.BUSY]
        cell = next_cell(day, cell)
    return day.vector[vehicle[w.BREAKS]]


@routine
def latest_start(day: Day, route: Words, vehicle: Words, end: int, records: bool) -> int:
    """Of a day that is over by `end`. If it `records`, each cell gets its late times."""
    fill_words(day.vector, day.vector_size, -w.NEVER)
    day.vector[vehicle[w.BREAKS]] = end
    for at in range(route[w.SIZE] + 1, -1, -1):
        cell, before = cell_of(day, route, at), cell_of(day, route, max(0, at - 1))
        is_loading = at <= route[w.SIZE] and not is_stop(day, cell[w.NODE])
        for taken in range(vehicle[w.BREAKS] + 1 if is_loading else 0):
            short_loop()
            leaves = min(day.vector[taken], vehicle[w.LAST_DEPARTURE])
            day.vector[taken] = leaves if leaves >= cell[w.RELEASE] else -w.NEVER
        if records:
            copy_words(late_times(day, cell), day.vector, day.vector_size)
            cell[w.LATE] = -w.NEVER
            for taken in range(vehicle[w.BREAKS] + 1):
                short_loop()
                cell[w.LATE] = max(cell[w.LATE], day.vector[taken])
        if is_loading:
            drive_back(day, vehicle, cell, 0)
        travel = cell[w.DRIVING] - before[w.DRIVING]
        stay = cell[w.BUSY] - (before[w.BUSY] if at else 0) - travel
        for taken in range(vehicle[w.BREAKS] + 1):
            short_loop()
            day.vector[taken] = last_open(day, stop_of(day, cell[w.NODE]), day.vector[taken] - stay)
        drive_back(day, vehicle, before, travel)
    return day.vector[0]


@step
def least_duration(day: Day, route: Words, vehicle: Words, shortest: int) -> int:
    """Of a route that keeps its windows. It takes `shortest` if it never waits.

    A day starts as late as it can without ending later. A still later start misses some window, and may then catch
    another with less waiting. So there are no more turns here than windows and ways to place the breaks.
    """
    duration, end = w.NEVER, route[w.ENDS]
    while end <= vehicle[w.LAST_END]:
        start = latest_start(day, route, vehicle, end, False)
        duration = min(duration, end - start)
        if duration <= shortest or start >= route[w.STARTS]:
            break
        end = earliest_end(day, route, vehicle, start + 1, False)
    return duration
