// A plan that can be changed and put back: its routes in slots, their cells in a pool, and a log of one step.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/plan.py, which explains it.
#pragma once
#include "day/rows.cuh"
#include "day/table.cuh"
#include "day/trace.cuh"
#include "day/warp.cuh"

namespace day_table {

struct Plan {
    i64* tally;
    i64* slot_of;
    i64* hardness;
    i64* stamps;
    i64* queue;
    i64* keys;
    i64* members;
    i64* absent;
    i64* buffer;
    i64* spare;
    i64* touched;
    i64* listed;
    i64* routes;
    i64* saved;
};

STEP Plan plan_in(const Problem& p, i64* memory) {
    i64 nodes{}, slots{};
    i64 *lists{}, *touched{};
    nodes = p.n + 1;
    lists = offset(memory, TALLIES);
    touched = offset(lists, 9 * nodes + p.types);
    slots = nodes + p.types;
    return Plan{memory, lists, offset(lists, nodes), offset(lists, 2 * nodes), offset(lists, 3 * nodes), offset(lists, 4 * nodes), offset(lists, 5 * nodes), offset(lists, 6 * nodes), offset(lists, 7 * nodes), offset(lists, 9 * nodes), touched, offset(touched, slots), offset(touched, 2 * slots), offset(touched, (2 + ROUTE_WORDS) * slots)};
}

STEP Day day_after(const Problem& p, const Plan& plan, i64 lane) {
    return day_of(p, offset(plan.saved, ROUTE_WORDS * (p.n + 1 + p.types)), lane);
}

STEP i64* route_in(const Plan& plan, i64 slot) {
    return offset(plan.routes, slot * ROUTE_WORDS);
}

STEP i64 gaps_of(const Day& day, i64* route) {
    return (day.p.missing_roads && route[STOPS]) ? cell_of(day, route, route[SIZE] + 1)[GAPS] : 0;
}

STEP i64 lead_of(const Day& day, i64 node) {
    return (stop_of(day, node)[ROLE] & DROPS_OFF) ? stop_of(day, node)[PARTNER] : node;
}

STEP i64 reward_of(const Day& day, i64 lead) {
    i64 *stop{};
    stop = stop_of(day, lead);
    return lesser<i64>(REQUIRED, stop[REWARD] + stop_of(day, stop[PARTNER])[REWARD]);
}

STEP void account(const Day& day, const Plan& plan, i64* route, i64 sign) {
    if (route[STOPS]) {
        plan.tally[TOTAL] += sign * route[PRICE];
        plan.tally[ALL_GAPS] += sign * gaps_of(day, route);
        plan.tally[USED] += sign;
        plan.spare[route[KIND]] -= sign;
    }
}

STEP void claim_stops(const Day& day, const Plan& plan, i64 slot) {
    i64 *route{};
    i64 node{};
    route = route_in(plan, slot);
    ROLLED for (i64 at = 1, at_end = route[SIZE] + 1; at < at_end; ++at) {
        node = cell_of(day, route, at)[NODE];
        plan.slot_of[node] = is_stop(day, node) ? slot : ELSEWHERE;
    }
}

STEP void close_route(const Day& day, const Plan& plan, i64 slot) {
    trace(day, route_in(plan, slot));
    account(day, plan, route_in(plan, slot), 1);
}

STEP bool has_cells(const Day& day, const Plan& plan, i64 count) {
    return plan.tally[TOP] + count + 2 * (2 + SPARE_CELLS) <= day.header[MOST_CELLS];
}

ROUTINE void open_route(const Day& day, const Plan& plan, i64 slot, i64 size) {
    i64 *route{};
    route = route_in(plan, slot);
    account(day, plan, route, -1);
    if (route[IS_TOUCHED] && route[ROOM] >= size + 2) {
        return;
    }
    if (!route[IS_TOUCHED]) {
        copy_words(offset(plan.saved, plan.tally[TOUCHED] * ROUTE_WORDS), route, ROUTE_WORDS);
        plan.touched[plan.tally[TOUCHED]] = slot;
        route[IS_TOUCHED] = 1;
        plan.tally[TOUCHED] += 1;
    }
    ROLLED for (i64 at = 1, at_end = route[SIZE] + 1; at < at_end; ++at) {
        day.cells[(plan.tally[TOP] + at) * day.cell_size + NODE] = cell_of(day, route, at)[NODE];
    }
    {
        auto value0 = plan.tally[TOP];
        auto value1 = greater<i64>(size, route[SIZE]) + 2 + SPARE_CELLS;
        route[FIRST] = value0;
        route[ROOM] = value1;
    }
    plan.tally[TOP] += route[ROOM];
}

STEP i64 free_slot(const Day& day, const Plan& plan) {
    ROLLED for (i64 slot = day.p.types, slot_end = plan.tally[SLOTS]; slot < slot_end; ++slot) {
        if (!route_in(plan, slot)[SIZE]) {
            return slot;
        }
    }
    fill_words(route_in(plan, plan.tally[SLOTS]), ROUTE_WORDS, 0);
    plan.tally[SLOTS] += 1;
    return plan.tally[SLOTS] - 1;
}

STEP bool is_free(const Plan& plan, i64 kind) {
    return plan.spare[kind] > 0 && plan.tally[USED] < plan.tally[MOST_USED];
}

STEP void insert_node(const Day& day, i64* route, i64 after, i64 node) {
    ROLLED for (i64 at = route[SIZE], at_end = after; at > at_end; --at) {
        cell_of(day, route, at + 1)[NODE] = cell_of(day, route, at)[NODE];
    }
    cell_of(day, route, after + 1)[NODE] = node;
    route[SIZE] += 1;
}

STEP void delete_node(const Day& day, i64* route, i64 position) {
    ROLLED for (i64 at = position, at_end = route[SIZE]; at < at_end; ++at) {
        cell_of(day, route, at)[NODE] = cell_of(day, route, at + 1)[NODE];
    }
    route[SIZE] -= 1;
}

STEP void assign(const Day& day, const Plan& plan, i64 lead, i64 slot) {
    plan.slot_of[lead] = slot;
    if (stop_of(day, lead)[PARTNER]) {
        plan.slot_of[stop_of(day, lead)[PARTNER]] = slot;
    }
}

STEP void enqueue(const Day& day, const Plan& plan, i64 node) {
    i64 lead{};
    lead = lead_of(day, node);
    plan.queue[plan.tally[QUEUED]] = (plan.slot_of[node] << 16) | lead;
    plan.tally[QUEUED] += 1;
    assign(day, plan, lead, LEFT);
}

ROUTINE void sweep(const Day& day, const Plan& plan, i64 slot) {
    i64 *route{};
    i64 size{}, anchor{}, node{};
    route = route_in(plan, slot);
    size = 0;
    anchor = 0;
    ROLLED for (i64 at = 1, at_end = route[SIZE] + 1; at < at_end; ++at) {
        node = cell_of(day, route, at)[NODE];
        if (is_stop(day, node) && plan.slot_of[node] != LEFT) {
            size += 1;
            cell_of(day, route, size)[NODE] = node;
            plan.slot_of[node] = slot;
        } else if (!is_stop(day, node) && size && is_stop(day, cell_of(day, route, size)[NODE])) {
            size += 1;
            cell_of(day, route, size)[NODE] = vehicle_of(day, route[KIND])[HOME];
        }
        anchor = at <= route[ANCHOR] ? size : anchor;
    }
    size -= size > 0 && !is_stop(day, cell_of(day, route, size)[NODE]);
    {
        auto value0 = size;
        auto value1 = lesser<i64>(anchor, size);
        route[SIZE] = value0;
        route[ANCHOR] = value1;
    }
    close_route(day, plan, slot);
}

STEP i64 first_fault(const Day& day, i64* route, bool allows_gaps) {
    i64 at{};
    if (route[FAULT] == SOUND && !allows_gaps && gaps_of(day, route)) {
        at = 1;
        while (!cell_of(day, route, at)[GAPS]) {
            at += 1;
        }
        return at;
    }
    return route[FAULT];
}

ROUTINE bool shed(const Day& day, const Plan& plan, i64 slot, i64 most, bool allows_gaps) {
    i64 *route{};
    i64 at{};
    route = route_in(plan, slot);
    ROLLED for (i64 _ = 0, __end = most; _ < __end; ++_) {
        at = first_fault(day, route, allows_gaps);
        if (at == SOUND) {
            break;
        }
        at = greater<i64>(1, lesser<i64>(at, route[SIZE]));
        at -= !is_stop(day, cell_of(day, route, at)[NODE]);
        open_route(day, plan, slot, route[SIZE]);
        enqueue(day, plan, cell_of(day, route, at)[NODE]);
        sweep(day, plan, slot);
    }
    return first_fault(day, route, allows_gaps) == SOUND;
}

STEP void begin(const Plan& plan) {
    i64 *tally{};
    tally = plan.tally;
    {
        auto value0 = tally[TOP];
        auto value1 = tally[TOTAL];
        auto value2 = tally[ALL_GAPS];
        tally[TOP_BEFORE] = value0;
        tally[TOTAL_BEFORE] = value1;
        tally[GAPS_BEFORE] = value2;
    }
    tally[TOUCHED] = 0;
    tally[QUEUED] = 0;
    tally[PRICES] = 0;
    tally[NEWLY_ABSENT] = 0;
    tally[SERIAL] += 1;
}

ROUTINE void undo(const Day& day, const Plan& plan) {
    i64 *route{};
    ROLLED for (i64 k = 0, k_end = plan.tally[QUEUED]; k < k_end; ++k) {
        assign(day, plan, plan.queue[k] & 65535, LEFT);
    }
    ROLLED for (i64 k = 0, k_end = plan.tally[TOUCHED]; k < k_end; ++k) {
        route = route_in(plan, plan.touched[k]);
        account(day, plan, route, -1);
        copy_words(route, offset(plan.saved, k * ROUTE_WORDS), ROUTE_WORDS);
        account(day, plan, route, 1);
        claim_stops(day, plan, plan.touched[k]);
    }
    plan.tally[TOP] = plan.tally[TOP_BEFORE];
}

ROUTINE void commit(const Day& day, const Plan& plan) {
    i64 filled{}, top{};
    i64 *route{};
    ROLLED for (i64 k = 0, k_end = plan.tally[TOUCHED]; k < k_end; ++k) {
        route_in(plan, plan.touched[k])[IS_TOUCHED] = 0;
    }
    if (plan.tally[TOP] <= plan.tally[CROWDED]) {
        return;
    }
    filled = 0;
    top = 2 * day.p.types;
    ROLLED for (i64 slot = day.p.types, slot_end = plan.tally[SLOTS]; slot < slot_end; ++slot) {
        ROLLED for (i64 at = 1, at_end = route_in(plan, slot)[SIZE] + 1; at < at_end; ++at) {
            plan.buffer[filled] = cell_of(day, route_in(plan, slot), at)[NODE];
            filled += 1;
        }
    }
    filled = 0;
    ROLLED for (i64 slot = day.p.types, slot_end = plan.tally[SLOTS]; slot < slot_end; ++slot) {
        route = route_in(plan, slot);
        {
            auto value0 = top;
            auto value1 = route[SIZE] ? (route[SIZE] + 2) : 0;
            route[FIRST] = value0;
            route[ROOM] = value1;
        }
        ROLLED for (i64 at = 1, at_end = route[SIZE] + 1; at < at_end; ++at) {
            cell_of(day, route, at)[NODE] = plan.buffer[filled];
            filled += 1;
        }
        top += route[ROOM];
        if (route[SIZE]) {
            trace(day, route);
        }
    }
    plan.tally[TOP] = top;
    plan.tally[CROWDED] = 2 * top + 512;
}

STEP void clear(const Day& day, const Plan& plan, i64 unserved) {
    Problem p{};
    i64 *route{};
    p = day.p;
    fill_words(plan.tally, TALLIES, 0);
    fill_words(plan.slot_of, p.n + 1, unserved);
    fill_words(plan.slot_of, p.depots, ELSEWHERE);
    fill_words(plan.stamps, p.n + 1, 0);
    fill_words(day.marks, p.n + 1, 0);
    ROLLED for (i64 kind = 0, kind_end = p.types; kind < kind_end; ++kind) {
        route = route_in(plan, kind);
        fill_words(route, ROUTE_WORDS, 0);
        {
            auto value0 = kind;
            auto value1 = 2 * kind;
            auto value2 = vehicle_of(day, kind)[VEHICLES];
            route[KIND] = value0;
            route[FIRST] = value1;
            plan.spare[kind] = value2;
        }
        trace(day, route);
    }
    plan.tally[SLOTS] = p.types;
    plan.tally[TOP] = 2 * p.types;
    plan.tally[MOST_USED] = p.n;
    plan.tally[CROWDED] = 2 * p.n + 512;
}

ROUTINE void write_row(const Day& day, const Plan& plan, i16* row, i64 width) {
    i64 filled{}, node{};
    i64 *route{};
    filled = 0;
    ROLLED for (i64 slot = day.p.types, slot_end = plan.tally[SLOTS]; slot < slot_end; ++slot) {
        route = route_in(plan, slot);
        ROLLED for (i64 at = 0, at_end = route[SIZE] ? (route[SIZE] + 1) : 0; at < at_end; ++at) {
            node = cell_of(day, route, at)[NODE];
            row[filled] = at ? (node ? node : RELOAD_AT_ZERO) : -route[KIND];
            filled += 1;
        }
    }
    pad_row(row, filled, width);
}

}
