// Traces a route: works out the words of its cells from their nodes, and its price and its first fault from those.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/trace.py, which explains it.
#pragma once
#include "day/breaks.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

STEP void blame(i64* route, i64 at) {
    route[FAULT] = lesser<i64>(route[FAULT], at);
}

STEP void trace_trips(const Day& day, i64* route) {
    i64 release{}, order{};
    i64 *cell{}, *stop{};
    release = 0;
    order = 0;
    ROLLED for (i64 at = route[SIZE], at_end = -1; at > at_end; --at) {
        cell = cell_of(day, route, at);
        cell[RELEASE] = release;
        cell[ORDER] = order;
        stop = stop_of(day, cell[NODE]);
        if (is_stop(day, cell[NODE])) {
            release = greater<i64>(release, stop[RELEASED]);
            order |= (has(day, ORDERED) && (stop[ROLE] & DELIVERS) != 0) ? COLLECTS : 0;
        } else {
            release = 0;
            order = 0;
        }
    }
}

STEP void note(i64* cell, const Walk& walk, i64 trip) {
    cell[LENGTH] = walk.length;
    cell[DRIVING] = walk.driving;
    cell[GAPS] = walk.gaps;
    cell[BUSY] = walk.busy;
    cell[EARLY] = walk.time;
    cell[TRIP] = trip;
}

STEP void trace_roads(const Day& day, i64* route, i64* vehicle) {
    i64 *cell{};
    i64 size{}, trip{}, reloads{}, node{}, is_reload{};
    Walk walk{};
    Road leg{};
    cell = cell_of(day, route, 0);
    size = route[SIZE];
    trip = 0;
    reloads = 0;
    walk = Walk{cell[NODE], vehicle[FIRST_START] + vehicle[LOADING], NEVER, 0, 0, 0, vehicle[LOADING]};
    note(cell, walk, 0);
    ROLLED for (i64 at = 1, at_end = size + 2; at < at_end; ++at) {
        if (trip == at - 1) {
            walk = held(walk, cell[RELEASE]);
            if (walk.time > vehicle[LAST_DEPARTURE]) {
                blame(route, trip);
            }
        }
        cell = next_cell(day, cell);
        node = cell[NODE];
        is_reload = at <= size && !is_stop(day, cell[NODE]);
        leg = size ? way(day, walk.node, node) : Road{int(0), int(0), int(0)};
        walk = arrive(day, vehicle, walk, node, leg, is_reload ? vehicle[RELOAD_TIME] : 0);
        trip = is_reload ? at : trip;
        reloads = reloads + is_reload;
        note(cell, walk, trip);
        if (walk.time >= NEVER || (is_stop(day, node) && is_barred(day.rules, route[KIND], node))) {
            blame(route, at);
        }
    }
    route[STOPS] = size - reloads;
    route[ENDS] = walk.time;
}

STEP void trace_deadlines(const Day& day, i64* route, i64* vehicle) {
    i64 *after{}, *cell{};
    i64 time{}, travel{}, stay{};
    after = cell_of(day, route, route[SIZE] + 1);
    time = vehicle[LAST_END];
    after[LATE] = time;
    ROLLED for (i64 at = route[SIZE], at_end = -1; at > at_end; --at) {
        cell = cell_of(day, route, at);
        travel = after[DRIVING] - cell[DRIVING];
        stay = after[BUSY] - cell[BUSY] - travel;
        time = last_open(day, stop_of(day, after[NODE]), time - stay) - travel;
        time = is_stop(day, cell[NODE]) ? time : lesser<i64>(time, vehicle[LAST_DEPARTURE]);
        cell[LATE] = time;
        after = cell;
    }
    route[STARTS] = time - vehicle[LOADING];
}

STEP void trace_pairs(const Day& day, i64* route) {
    i64 pairs{};
    i64 *cell{}, *stop{};
    pairs = 0;
    ROLLED for (i64 at = 0, at_end = route[SIZE] + 1; at < at_end; ++at) {
        cell = cell_of(day, route, at);
        stop = stop_of(day, cell[NODE]);
        if (stop[ROLE] & PICKS_UP) {
            day.marks[cell[NODE]] += 1;
            pairs += 1;
        } else if ((stop[ROLE] & DROPS_OFF) && day.marks[stop[PARTNER]]) {
            day.marks[stop[PARTNER]] -= 1;
            pairs -= 1;
        } else if (stop[ROLE] & DROPS_OFF) {
            route[MISORDERED] += 1;
            blame(route, at);
        }
        cell[PAIRS] = pairs;
    }
    route[MISORDERED] += pairs;
    ROLLED for (i64 at = 0, at_end = pairs ? (route[SIZE] + 1) : 0; at < at_end; ++at) {
        if (day.marks[cell_of(day, route, at)[NODE]]) {
            day.marks[cell_of(day, route, at)[NODE]] = 0;
            blame(route, at);
        }
    }
}

STEP i64 trace_order(const Day& day, i64* route) {
    i64 order{}, roles{}, faults{}, role{};
    i64 *cell{};
    order = 0;
    roles = 0;
    faults = 0;
    ROLLED for (i64 at = 0, at_end = route[SIZE] + 1; at < at_end; ++at) {
        cell = cell_of(day, route, at);
        role = stop_of(day, cell[NODE])[ROLE];
        if (role & order) {
            faults += 1;
            blame(route, at);
        }
        order = is_stop(day, cell[NODE]) ? ((role & COLLECTS) ? DELIVERS : order) : 0;
        cell[ORDER] |= order;
        roles |= role;
    }
    if (has(day, MUST_DELIVER) && (roles & (DELIVERS | COLLECTS)) == COLLECTS) {
        faults += 1;
        blame(route, route[SIZE]);
    }
    return faults;
}

STEP void trace_load(const Day& day, i64* route, i64 capacity, i64 dim) {
    i64 size{}, to_deliver{}, collected{}, shipped{}, pairs{}, peak{}, aboard{};
    i64 *cell{}, *own{}, *amounts{};
    size = route[SIZE];
    to_deliver = 0;
    ROLLED for (i64 at = has(day, GOODS) ? size : -1, at_end = -1; at > at_end; --at) {
        cell = cell_of(day, route, at);
        loads_of(cell, dim)[ABOARD] = to_deliver;
        to_deliver += amounts_of(stop_of(day, cell[NODE]), dim)[DELIVERED];
        to_deliver = is_stop(day, cell[NODE]) ? to_deliver : 0;
    }
    collected = 0;
    shipped = 0;
    pairs = 0;
    peak = 0;
    ROLLED for (i64 at = 0, at_end = size + 1; at < at_end; ++at) {
        cell = cell_of(day, route, at);
        own = loads_of(cell, dim);
        amounts = amounts_of(stop_of(day, cell[NODE]), dim);
        if (has(day, SHIPMENTS)) {
            shipped += (cell[PAIRS] - pairs) * amounts[SHIPPED];
            pairs = cell[PAIRS];
        }
        collected = is_stop(day, cell[NODE]) ? (collected + amounts[COLLECTED]) : 0;
        aboard = shipped + (has(day, GOODS) ? (own[ABOARD] + collected) : 0);
        peak = is_stop(day, cell[NODE]) ? greater<i64>(peak, aboard) : aboard;
        own[ABOARD] = aboard;
        own[HEAD_PEAK] = peak;
        own[TAIL_PEAK] = aboard;
        if (aboard > capacity) {
            blame(route, at);
        }
    }
    peak = 0;
    ROLLED for (i64 at = has(day, GOODS) ? size : -1, at_end = -1; at > at_end; --at) {
        cell = cell_of(day, route, at);
        loads_of(cell, dim)[TAIL_PEAK] = greater<i64>(peak, loads_of(cell, dim)[ABOARD]);
        peak = is_stop(day, cell[NODE]) ? loads_of(cell, dim)[TAIL_PEAK] : 0;
    }
}

STEP void trace_times(const Day& day, i64* route, i64* vehicle, i64* end) {
    i64 shortest{}, has_choices{};
    if (vehicle[BREAKS]) {
        route[ENDS] = earliest_end(day, route, vehicle, vehicle[FIRST_START], true);
        route[STARTS] = latest_start(day, route, vehicle, vehicle[LAST_END], true);
    } else {
        trace_deadlines(day, route, vehicle);
    }
    route[SPAN] = 0;
    route[DURATION] = 0;
    if (route[ENDS] > vehicle[LAST_END]) {
        blame(route, route[SIZE]);
    } else if (vehicle[IS_TIMED] && route[STOPS] && route[STARTS] >= vehicle[FIRST_START]) {
        shortest = end[BUSY] + vehicle[REST];
        route[SPAN] = greater<i64>(shortest, route[ENDS] - route[STARTS]);
        has_choices = vehicle[BREAKS] > 0 || has(day, CLOSURES);
        route[DURATION] = has_choices ? least_duration(day, route, vehicle, shortest) : route[SPAN];
    }
}

STEP i64 counted_length(const Day& day, i64 length, i64 busy) {
    return has(day, SERVICE_IS_LENGTH) ? busy : length;
}

STEP i64 price_of_route(const Day& day, i64* vehicle, i64* end, i64 duration) {
    i64 driven{}, cost{};
    driven = money(vehicle[DISTANCE_RATE], end[LENGTH]) + money(vehicle[DRIVING_RATE], end[DRIVING]);
    cost = vehicle[FIXED_COST] + driven + money(vehicle[TIME_RATE], duration);
    return lesser<i64>(cost, MOST_COST) + day.header[TOLL];
}

ROUTINE void trace(const Day& day, i64* route) {
    i64 *vehicle{}, *end{};
    i64 size{};
    vehicle = vehicle_of(day, route[KIND]);
    size = route[SIZE];
    end = cell_of(day, route, size + 1);
    {
        auto value0 = vehicle[HOME];
        auto value1 = vehicle[DESTINATION];
        cell_of(day, route, 0)[NODE] = value0;
        end[NODE] = value1;
    }
    route[FAULT] = SOUND;
    route[MISORDERED] = 0;
    end[RELEASE] = 0;
    trace_trips(day, route);
    trace_roads(day, route, vehicle);
    if (has(day, SHIPMENTS)) {
        trace_pairs(day, route);
    }
    if (has(day, ORDERED)) {
        route[MISORDERED] += trace_order(day, route);
    }
    ROLLED for (i64 dim = 0, dim_end = day.loads; dim < dim_end; ++dim) {
        trace_load(day, route, vehicle[CAPACITIES + dim], dim);
    }
    trace_times(day, route, vehicle, end);
    if (route[STOPS] > vehicle[MOST_STOPS] || size - route[STOPS] > vehicle[MOST_RELOADS] || counted_length(day, end[LENGTH], end[BUSY]) > vehicle[MOST_LENGTH] || end[DRIVING] > vehicle[MOST_DRIVING] || route[DURATION] > vehicle[MOST_DURATION]) {
        blame(route, size);
    }
    route[FAULT] = route[STOPS] ? route[FAULT] : SOUND;
    route[PRICE] = route[STOPS] ? price_of_route(day, vehicle, end, route[DURATION]) : 0;
}

}
