// The times of a route with breaks, and the least duration of any route.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/breaks.py, which explains it.
#pragma once
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

STEP i64* break_of(const Day& day, i64* vehicle, i64 which) {
    return offset(vehicle, CAPACITIES + day.loads + (BREAK_LOADS + day.loads) * which);
}

STEP bool is_light_enough(const Day& day, i64* rest, i64* cell) {
    ROLLED for (i64 dim = 0, dim_end = day.loads; dim < dim_end; ++dim) {
        if (loads_of(cell, dim)[ABOARD] > rest[BREAK_LOADS + dim]) {
            return false;
        }
    }
    return true;
}

STEP i64* early_times(const Day& day, i64* cell) {
    return offset(cell, CELL_LOADS + LOAD_WORDS * day.loads);
}

STEP i64* late_times(const Day& day, i64* cell) {
    return offset(early_times(day, cell), day.vector_size);
}

STEP void drive_on(const Day& day, i64* vehicle, i64* origin, i64 travel) {
    i64 now{}, arrival{}, start{};
    i64 *rest{};
    ROLLED for (i64 before = vehicle[BREAKS], before_end = -1; before > before_end; --before) {
        now = day.vector[before];
        arrival = now + travel;
        day.vector[before] = arrival;
        ROLLED for (i64 taken = before, taken_end = now < NEVER ? vehicle[BREAKS] : 0; taken < taken_end; ++taken) {
            rest = break_of(day, vehicle, taken);
            start = first_open(day, rest, now);
            if (start == NEVER || !is_light_enough(day, rest, origin)) {
                break;
            }
            now = start + rest[SERVICE];
            arrival = greater<i64>(arrival, start) + rest[SERVICE];
            day.vector[taken + 1] = lesser<i64>(day.vector[taken + 1], arrival);
        }
    }
}

STEP void drive_back(const Day& day, i64* vehicle, i64* origin, i64 travel) {
    i64 now{}, departure{};
    i64 *rest{};
    ROLLED for (i64 after = 0, after_end = vehicle[BREAKS] + 1; after < after_end; ++after) {
        now = day.vector[after];
        departure = now - travel;
        day.vector[after] = departure;
        ROLLED for (i64 taken = now >= 0 ? (after - 1) : -1, taken_end = -1; taken > taken_end; --taken) {
            rest = break_of(day, vehicle, taken);
            now = last_open(day, rest, now - rest[SERVICE]);
            if (now == -NEVER || !is_light_enough(day, rest, origin)) {
                break;
            }
            departure = lesser<i64>(departure - rest[SERVICE], now);
            day.vector[taken] = greater<i64>(day.vector[taken], departure);
        }
    }
}

STEP void serve_next(const Day& day, i64* vehicle, i64* origin, i64 travel, i64 node, i64 stay) {
    drive_on(day, vehicle, origin, travel);
    ROLLED for (i64 taken = 0, taken_end = vehicle[BREAKS] + 1; taken < taken_end; ++taken) {
        day.vector[taken] = first_open(day, stop_of(day, node), day.vector[taken]) + stay;
    }
}

STEP void hold_until(const Day& day, i64* vehicle, i64 time, i64 latest) {
    ROLLED for (i64 taken = 0, taken_end = vehicle[BREAKS] + 1; taken < taken_end; ++taken) {
        day.vector[taken] = greater<i64>(day.vector[taken], time) <= latest ? greater<i64>(day.vector[taken], time) : NEVER;
    }
}

ROUTINE i64 earliest_end(const Day& day, i64* route, i64* vehicle, i64 start, bool records) {
    i64 *cell{};
    i64 driving{}, busy{}, travel{}, is_loading{};
    fill_words(day.vector, day.vector_size, NEVER);
    {
        auto value0 = start;
        auto value1 = cell_of(day, route, 0);
        auto value2 = 0;
        auto value3 = 0;
        day.vector[0] = value0;
        cell = value1;
        driving = value2;
        busy = value3;
    }
    ROLLED for (i64 at = 0, at_end = route[SIZE] + 2; at < at_end; ++at) {
        travel = cell[DRIVING] - driving;
        is_loading = at <= route[SIZE] && !is_stop(day, cell[NODE]);
        serve_next(day, vehicle, cell_of(day, route, greater<i64>(0, at - 1)), travel, cell[NODE], cell[BUSY] - busy - travel);
        if (is_loading) {
            drive_on(day, vehicle, cell, 0);
        }
        if (records) {
            copy_words(early_times(day, cell), day.vector, day.vector_size);
            cell[EARLY] = NEVER;
            ROLLED for (i64 taken = 0, taken_end = vehicle[BREAKS] + 1; taken < taken_end; ++taken) {
                cell[EARLY] = lesser<i64>(cell[EARLY], day.vector[taken]);
            }
        }
        if (is_loading) {
            hold_until(day, vehicle, cell[RELEASE], vehicle[LAST_DEPARTURE]);
        }
        driving = cell[DRIVING];
        busy = cell[BUSY];
        cell = next_cell(day, cell);
    }
    return day.vector[vehicle[BREAKS]];
}

ROUTINE i64 latest_start(const Day& day, i64* route, i64* vehicle, i64 end, bool records) {
    i64 *cell{}, *before{};
    i64 is_loading{}, leaves{}, travel{}, stay{};
    fill_words(day.vector, day.vector_size, -NEVER);
    day.vector[vehicle[BREAKS]] = end;
    ROLLED for (i64 at = route[SIZE] + 1, at_end = -1; at > at_end; --at) {
        cell = cell_of(day, route, at);
        before = cell_of(day, route, greater<i64>(0, at - 1));
        is_loading = at <= route[SIZE] && !is_stop(day, cell[NODE]);
        ROLLED for (i64 taken = 0, taken_end = is_loading ? (vehicle[BREAKS] + 1) : 0; taken < taken_end; ++taken) {
            leaves = lesser<i64>(day.vector[taken], vehicle[LAST_DEPARTURE]);
            day.vector[taken] = leaves >= cell[RELEASE] ? leaves : -NEVER;
        }
        if (records) {
            copy_words(late_times(day, cell), day.vector, day.vector_size);
            cell[LATE] = -NEVER;
            ROLLED for (i64 taken = 0, taken_end = vehicle[BREAKS] + 1; taken < taken_end; ++taken) {
                cell[LATE] = greater<i64>(cell[LATE], day.vector[taken]);
            }
        }
        if (is_loading) {
            drive_back(day, vehicle, cell, 0);
        }
        travel = cell[DRIVING] - before[DRIVING];
        stay = cell[BUSY] - (at ? before[BUSY] : 0) - travel;
        ROLLED for (i64 taken = 0, taken_end = vehicle[BREAKS] + 1; taken < taken_end; ++taken) {
            day.vector[taken] = last_open(day, stop_of(day, cell[NODE]), day.vector[taken] - stay);
        }
        drive_back(day, vehicle, before, travel);
    }
    return day.vector[0];
}

STEP i64 least_duration(const Day& day, i64* route, i64* vehicle, i64 shortest) {
    i64 duration{}, end{}, start{};
    duration = NEVER;
    end = route[ENDS];
    while (end <= vehicle[LAST_END]) {
        start = latest_start(day, route, vehicle, end, false);
        duration = lesser<i64>(duration, end - start);
        if (duration <= shortest || start >= route[STARTS]) {
            break;
        }
        end = earliest_end(day, route, vehicle, start + 1, false);
    }
    return duration;
}

}
