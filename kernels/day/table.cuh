// Reads the day table, and drives from one node to the next.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/table.py, which explains it.
#pragma once
#include "day/warp.cuh"

namespace day_table {

struct Day {
    Problem p;
    Rules rules;
    i64* header;
    i64* stops;
    i64* vehicles;
    i64* closures;
    i64 stop_size;
    i64 vehicle_size;
    i64 cell_size;
    i64 features;
    i64 loads;
    i64 vector_size;
    i64* vector;
    i64* marks;
    i64* cells;
};

struct Walk {
    i64 node;
    i64 time;
    i64 due;
    i64 length;
    i64 driving;
    i64 gaps;
    i64 busy;
};

STEP Day day_of(const Problem& p, i64* memory, i64 lane) {
    Rules rules{};
    i64 times{}, vector_size{};
    i64 *header{}, *stops{}, *vehicles{}, *marks{};
    rules = rules_of(p);
    times = (((p.n + 1) * (p.n + 1) + 1) / 2) * p.rules[HAS_OWN_TIMES];
    header = offset(rules.types, p.types * rules.type_words + times);
    stops = offset(header, DAY_HEADER + header[STOP_SIZE]);
    vehicles = offset(stops, (p.n + 1) * header[STOP_SIZE]);
    vector_size = header[MOST_BREAKS] + 1;
    marks = offset(memory, LANES * vector_size);
    return Day{p, rules, header, stops, vehicles, offset(vehicles, p.types * header[VEHICLE_SIZE]), header[STOP_SIZE], header[VEHICLE_SIZE], CELL_LOADS + LOAD_WORDS * header[LOADS] + 2 * vector_size, header[FEATURES], header[LOADS], vector_size, offset(memory, lane * vector_size), marks, offset(marks, p.n + 1)};
}

STEP void fill_words(i64* words, i64 count, i64 value) {
    ROLLED for (i64 at = 0, at_end = count; at < at_end; ++at) {
        words[at] = value;
    }
}

STEP void copy_words(i64* target, i64* source, i64 count) {
    ROLLED for (i64 at = 0, at_end = count; at < at_end; ++at) {
        target[at] = source[at];
    }
}

STEP bool has(const Day& day, i64 feature) {
    return (day.features & feature) != 0;
}

STEP i64* stop_of(const Day& day, i64 node) {
    return offset(day.stops, node * day.stop_size);
}

STEP i64* vehicle_of(const Day& day, i64 kind) {
    return offset(day.vehicles, kind * day.vehicle_size);
}

STEP i64* cell_of(const Day& day, i64* route, i64 at) {
    return offset(day.cells, (route[FIRST] + at) * day.cell_size);
}

STEP i64* next_cell(const Day& day, i64* cell) {
    return offset(cell, day.cell_size);
}

STEP i64* loads_of(i64* cell, i64 dim) {
    return offset(cell, CELL_LOADS + LOAD_WORDS * dim);
}

STEP i64* amounts_of(i64* stop, i64 dim) {
    return offset(stop, STOP_LOADS + LOAD_WORDS * dim);
}

STEP bool is_stop(const Day& day, i64 node) {
    return node >= day.p.depots;
}

STEP Road way(const Day& day, i64 origin, i64 destination) {
    return road(day.p, day.rules, origin, destination);
}

STEP Road way_into(const Day& day, i64 origin, i64 destination) {
    Problem p{};
    i64 length{};
    p = day.p;
    if (!p.dense || p.missing_roads || p.rules[HAS_OWN_TIMES]) {
        return way(day, origin, destination);
    }
    length = i64(p.transposed[destination * (p.n + 1) + origin]);
    return Road{int(length), int(length), int(0)};
}

STEP i64 first_open(const Day& day, i64* stop, i64 time) {
    if (time > stop[CLOSES]) {
        return NEVER;
    }
    if (has(day, CLOSURES)) {
        ROLLED for (i64 at = stop[FIRST_CLOSURE], at_end = stop[LAST_CLOSURE]; at < at_end; ++at) {
            if (day.closures[2 * at] < time && time < day.closures[2 * at + 1]) {
                return day.closures[2 * at + 1];
            }
        }
    }
    return greater<i64>(time, stop[OPENS]);
}

STEP i64 last_open(const Day& day, i64* stop, i64 time) {
    if (time < stop[OPENS]) {
        return -NEVER;
    }
    if (has(day, CLOSURES)) {
        ROLLED for (i64 at = stop[FIRST_CLOSURE], at_end = stop[LAST_CLOSURE]; at < at_end; ++at) {
            if (day.closures[2 * at] < time && time < day.closures[2 * at + 1]) {
                return day.closures[2 * at];
            }
        }
    }
    return lesser<i64>(time, stop[CLOSES]);
}

STEP i64 stay_at(const Day& day, i64 before, i64* stop) {
    if (has(day, SETUPS) && stop_of(day, before)[PLACE] != stop[PLACE]) {
        return stop[SERVICE] + stop[SETUP];
    }
    return stop[SERVICE];
}

STEP Walk walk_from(i64* cell) {
    return Walk{cell[NODE], cell[EARLY], NEVER, cell[LENGTH], cell[DRIVING], cell[GAPS], cell[BUSY]};
}

STEP Walk held(const Walk& walk, i64 time) {
    return Walk{walk.node, greater<i64>(walk.time, time), walk.due, walk.length, walk.driving, walk.gaps, walk.busy};
}

STEP Walk arrive(const Day& day, i64* vehicle, const Walk& walk, i64 node, const Road& leg, i64 loading) {
    i64 *stop{};
    i64 travel{}, stay{};
    stop = stop_of(day, node);
    travel = leg.time * vehicle[PACE];
    stay = stay_at(day, walk.node, stop) + loading;
    return Walk{node, first_open(day, stop, walk.time + travel) + stay, lesser<i64>(walk.due, stop[CLOSES] - walk.busy - travel), walk.length + leg.distance, walk.driving + travel, walk.gaps + leg.gap, walk.busy + travel + stay};
}

STEP Walk follow(const Day& day, const Walk& walk, i64* cell) {
    i64 *after{}, *stop{};
    i64 travel{}, busy{};
    after = next_cell(day, cell);
    stop = stop_of(day, after[NODE]);
    travel = after[DRIVING] - cell[DRIVING];
    busy = after[BUSY] - cell[BUSY];
    return Walk{after[NODE], first_open(day, stop, walk.time + travel) + busy - travel, lesser<i64>(walk.due, stop[CLOSES] - walk.busy - travel), walk.length + after[LENGTH] - cell[LENGTH], walk.driving + travel, walk.gaps + after[GAPS] - cell[GAPS], walk.busy + busy};
}

STEP i64 reload_time(const Day& day, i64* vehicle, i64* route, i64 at) {
    i64 is_reload{};
    is_reload = at <= route[SIZE] && !is_stop(day, cell_of(day, route, at)[NODE]);
    return is_reload ? vehicle[RELOAD_TIME] : 0;
}

STEP i64 money(i64 rate_bits, i64 amount) {
    return i64(lesser<double>(from_bits(rate_bits) * amount + 0.5, 1e+18));
}

}
