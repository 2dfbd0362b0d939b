// Reads the routes of a row one by one, and scores them.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/rows.py, which explains it.
#pragma once
#include "day/breaks.cuh"
#include "day/table.cuh"
#include "day/trace.cuh"
#include "day/warp.cuh"

namespace day_table {

STEP bool opens_route(i16* row, i64 at) {
    return row[at] > 0 && (at == 0 || (row[at - 1] <= 0 && row[at - 1] != POOL));
}

STEP i64 kind_at(i16* row, i64 start) {
    return start ? -i64(row[start - 1]) : 0;
}

STEP i64 size_at(i16* row, i64 width, i64 start) {
    i64 end{};
    end = start;
    while (end < width && row[end] > 0) {
        end += 1;
    }
    return end - start;
}

STEP i64 node_at(i16* row, i64 at) {
    return row[at] == RELOAD_AT_ZERO ? 0 : i64(row[at]);
}

STEP void trace_row(const Day& day, i64* route, i16* row, i64 width, i64 start) {
    {
        auto value0 = kind_at(row, start);
        auto value1 = 0;
        auto value2 = size_at(row, width, start);
        route[KIND] = value0;
        route[FIRST] = value1;
        route[SIZE] = value2;
    }
    ROLLED for (i64 at = 0, at_end = route[SIZE]; at < at_end; ++at) {
        cell_of(day, route, at + 1)[NODE] = node_at(row, start + at);
    }
    trace(day, route);
}

STEP i64 copy_route(i16* target, i64 filled, i16* row, i64 width, i64 start) {
    i64 size{};
    size = size_at(row, width, start);
    target[filled] = -kind_at(row, start);
    ROLLED for (i64 at = 0, at_end = size; at < at_end; ++at) {
        target[filled + 1 + at] = row[start + at];
    }
    return filled + 1 + size;
}

STEP void pad_row(i16* row, i64 filled, i64 width) {
    ROLLED for (i64 at = filled, at_end = width; at < at_end; ++at) {
        row[at] = 0;
    }
}

STEP i64 add_fault(i64* score, i64 column, i64 fault, i64 shift) {
    score[column] = lesser<i64>(score[column] + fault, MOST_COST);
    return lesser<i64>((fault + (1ll << shift) - 1) >> shift, 1ll << 40);
}

STEP i64 service_start(const Day& day, i64* stop, i64 arrival) {
    return arrival <= stop[CLOSES] ? first_open(day, stop, arrival) : arrival;
}

STEP i64 drive_late(const Day& day, i64* route, i64* vehicle, i64* score) {
    i64 time{}, lateness{}, taken{}, driving{}, busy{}, is_end{}, travel{}, arrival{}, is_due{}, excess{}, start{};
    i64 *cell{}, *stop{}, *rest{}, *origin{};
    time = vehicle[FIRST_START];
    lateness = 0;
    taken = 0;
    driving = 0;
    busy = 0;
    ROLLED for (i64 at = 0, at_end = route[SIZE] + 2; at < at_end; ++at) {
        cell = cell_of(day, route, at);
        is_end = at > route[SIZE];
        stop = stop_of(day, cell[NODE]);
        travel = cell[DRIVING] - driving;
        arrival = time + travel;
        while (taken < vehicle[BREAKS]) {
            rest = break_of(day, vehicle, taken);
            origin = cell_of(day, route, greater<i64>(0, at - 1));
            is_due = rest[OPENS] <= service_start(day, stop, arrival) && is_light_enough(day, rest, origin);
            if (!is_due && !is_end) {
                break;
            }
            ROLLED for (i64 dim = 0, dim_end = day.loads; dim < dim_end; ++dim) {
                excess = greater<i64>(0, loads_of(origin, dim)[ABOARD] - rest[BREAK_LOADS + dim]);
                add_fault(score, OVERLOAD + dim, excess, 0);
                score[VIOLATION] += load_strain(excess);
            }
            start = service_start(day, rest, time);
            lateness += greater<i64>(0, start - rest[CLOSES]);
            time = start + rest[SERVICE];
            arrival = greater<i64>(arrival, start) + rest[SERVICE];
            taken += 1;
        }
        lateness += greater<i64>(0, arrival - (is_end ? vehicle[LAST_END] : stop[CLOSES]));
        time = service_start(day, stop, arrival) + cell[BUSY] - busy - travel;
        if (!is_end && !is_stop(day, cell[NODE])) {
            time = greater<i64>(time, cell[RELEASE]);
            lateness += greater<i64>(0, time - vehicle[LAST_DEPARTURE]);
        }
        lateness = lesser<i64>(lateness, HORIZON);
        driving = cell[DRIVING];
        busy = cell[BUSY];
    }
    route[DURATION] = time - vehicle[FIRST_START];
    return lateness;
}

STEP bool is_late(i64* route, i64* vehicle) {
    return route[ENDS] > vehicle[LAST_END] || route[STARTS] < vehicle[FIRST_START];
}

ROUTINE i64 score_route(const Day& day, i64* route, i64* score, i64 columns) {
    i64 *vehicle{}, *extra{}, *end{}, *cell{};
    i64 size{}, shift{}, lateness{}, over{}, length{}, strain{}, barred{}, stops{}, node{}, ends_trip{}, excess{};
    vehicle = vehicle_of(day, route[KIND]);
    size = route[SIZE];
    extra = offset(score, columns);
    end = cell_of(day, route, size + 1);
    shift = day.header[TIME_SHIFT];
    lateness = is_late(route, vehicle) ? drive_late(day, route, vehicle, score) : 0;
    over = greater<i64>(0, route[DURATION] - vehicle[MOST_DURATION]) + greater<i64>(0, end[DRIVING] - vehicle[MOST_DRIVING]);
    length = greater<i64>(0, counted_length(day, end[LENGTH], end[BUSY]) - vehicle[MOST_LENGTH]);
    strain = add_fault(extra, LATENESS, lateness, shift) + add_fault(extra, EXCESS_DURATION, over, shift);
    strain += add_fault(score, OVERLENGTH, length, day.p.rules[LENGTH_SHIFT]);
    barred = greater<i64>(0, size - route[STOPS] - vehicle[MOST_RELOADS]);
    stops = route[STOPS] - vehicle[MOST_STOPS];
    ROLLED for (i64 at = 0, at_end = size + 1; at < at_end; ++at) {
        cell = cell_of(day, route, at);
        node = cell[NODE];
        ends_trip = !is_stop(day, cell_of(day, route, at + 1)[NODE]);
        barred += is_stop(day, node) ? is_barred(day.rules, route[KIND], node) : i64(node != vehicle[HOME]);
        ROLLED for (i64 dim = 0, dim_end = ends_trip ? day.loads : 0; dim < dim_end; ++dim) {
            excess = greater<i64>(0, loads_of(cell, dim)[HEAD_PEAK] - vehicle[CAPACITIES + dim]);
            add_fault(score, OVERLOAD + dim, excess, 0);
            strain += load_strain(excess);
        }
    }
    if (stops > 0) {
        score[OVERLOAD + day.loads] += stops * day.p.demand[day.p.dims * (day.p.n + 1) - 1];
    }
    score[NO_ROADS] += end[GAPS];
    extra[DISTANCE] += end[LENGTH];
    extra[BARRED] += barred;
    extra[OUT_OF_ORDER] += route[MISORDERED];
    score[VIOLATION] += strain + ((greater<i64>(0, stops) + end[GAPS] + barred + route[MISORDERED]) << STRAIN_BITS);
    return price_of_route(day, vehicle, end, route[DURATION]);
}

}
