// The first half of a step: strings of stops leave their routes, and routes change their shape.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/ruin.py, which explains it.
#pragma once
#include "day/plan.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

STEP void remove_string(const Day& day, const Plan& plan, i64 node, i64 longest, u64 bits) {
    i64 slot{}, position{}, low{}, high{}, length{}, is_split{}, stays{}, first{}, own{};
    i64 *route{};
    slot = plan.slot_of[node];
    position = 1;
    route = route_in(plan, slot);
    while (cell_of(day, route, position)[NODE] != node) {
        position += 1;
    }
    low = cell_of(day, route, position)[TRIP] + 1;
    high = low;
    while (is_stop(day, cell_of(day, route, high)[NODE])) {
        plan.stamps[cell_of(day, route, high)[NODE]] = plan.tally[SERIAL];
        high += 1;
    }
    length = longest ? (1 + quarter(bits, 0, lesser<i64>(high - low, longest))) : (high - low);
    is_split = length > 1 && length < high - low && quarter(bits, 1, 100) < STAYS;
    stays = is_split ? (1 + quarter(bits, 2, lesser<i64>(high - low - length, LONGEST_STAY))) : 0;
    first = greater<i64>(low, lesser<i64>(position - quarter(bits, 3, length + stays), high - length - stays));
    open_route(day, plan, slot, route[SIZE]);
    ROLLED for (i64 k = 0, k_end = length; k < k_end; ++k) {
        own = cell_of(day, route, first + k + (k >= (length / 2) ? stays : 0))[NODE];
        if (plan.slot_of[own] != LEFT) {
            enqueue(day, plan, own);
        }
    }
    route[ANCHOR] = first - 1;
    sweep(day, plan, slot);
}

ROUTINE void ruin(const Day& day, const Plan& plan, i64 seed, i16* near, i64 near_width, u64 dice) {
    u64 shape{};
    i64 longest{}, strings{}, further{}, node{}, is_whole{};
    shape = draw(dice, SHAPE);
    longest = plan.tally[LONGEST];
    strings = 0;
    further = ((quarter(shape, 0, 4096) * (4 * MEAN_REMOVED - 1 - longest)) / (1 + longest)) >> 12;
    ROLLED for (i64 k = -1, k_end = lesser<i64>(AROUND, near_width); k < k_end; ++k) {
        node = k >= 0 ? i64(near[seed * near_width + k]) : seed;
        if (plan.slot_of[node] <= LEFT || plan.stamps[node] == plan.tally[SERIAL]) {
            continue;
        }
        if (strings > lesser<i64>(further, MOST_STRINGS - 1) || !has_cells(day, plan, route_in(plan, plan.slot_of[node])[SIZE])) {
            break;
        }
        is_whole = strings == 0 && quarter(shape, 1, 100) < WHOLE_TRIP;
        remove_string(day, plan, node, is_whole ? 0 : longest, draw(dice, FIRST_STRING + strings));
        strings += 1;
    }
}

STEP bool may_follow(const Day& day, i64* vehicle, i64* cell, i64* after) {
    i64 *other{};
    Road leg{};
    other = next_cell(day, after);
    if (has(day, SHIPMENTS) && cell[PAIRS]) {
        return false;
    }
    if (!is_stop(day, other[NODE])) {
        return true;
    }
    leg = way(day, cell[NODE], other[NODE]);
    return arrive(day, vehicle, walk_from(cell), other[NODE], leg, 0).time <= other[LATE];
}

ROUTINE void swap_tails(const Day& day, const Plan& plan, i64 slot, i64 other) {
    i64 *one{}, *two{}, *here{}, *there{};
    i64 given{}, taken{};
    one = route_in(plan, slot);
    two = route_in(plan, other);
    here = cell_of(day, one, one[ANCHOR]);
    there = cell_of(day, two, two[ANCHOR]);
    if (!may_follow(day, vehicle_of(day, one[KIND]), here, there)) {
        return;
    }
    if (!may_follow(day, vehicle_of(day, two[KIND]), there, here)) {
        return;
    }
    given = one[SIZE] - one[ANCHOR];
    taken = two[SIZE] - two[ANCHOR];
    open_route(day, plan, slot, one[ANCHOR] + taken);
    open_route(day, plan, other, two[ANCHOR] + given);
    ROLLED for (i64 at = 0, at_end = given; at < at_end; ++at) {
        plan.buffer[at] = cell_of(day, one, one[ANCHOR] + 1 + at)[NODE];
    }
    ROLLED for (i64 at = 0, at_end = taken; at < at_end; ++at) {
        cell_of(day, one, one[ANCHOR] + 1 + at)[NODE] = cell_of(day, two, two[ANCHOR] + 1 + at)[NODE];
    }
    ROLLED for (i64 at = 0, at_end = given; at < at_end; ++at) {
        cell_of(day, two, two[ANCHOR] + 1 + at)[NODE] = plan.buffer[at];
    }
    {
        auto value0 = one[ANCHOR] + taken;
        auto value1 = two[ANCHOR] + given;
        one[SIZE] = value0;
        two[SIZE] = value1;
    }
    sweep(day, plan, slot);
    sweep(day, plan, other);
}

STEP void retype(const Day& day, const Plan& plan, i64 slot, i64 kind) {
    open_route(day, plan, slot, route_in(plan, slot)[SIZE]);
    route_in(plan, slot)[KIND] = kind;
    sweep(day, plan, slot);
}

STEP i64 free_kind(const Day& day, const Plan& plan, i64 drawn) {
    ROLLED for (i64 k = 0, k_end = day.p.types; k < k_end; ++k) {
        if (plan.spare[(drawn + k) % day.p.types] > 0) {
            return (drawn + k) % day.p.types;
        }
    }
    return -1;
}

STEP void anchor_at_reloads(const Day& day, i64* one, i64* two) {
    i64 due{};
    while (is_stop(day, cell_of(day, one, one[ANCHOR] + 1)[NODE])) {
        one[ANCHOR] += 1;
    }
    one[ANCHOR] += one[ANCHOR] < one[SIZE];
    due = cell_of(day, one, one[ANCHOR])[LATE];
    two[ANCHOR] = 0;
    ROLLED for (i64 at = 1, at_end = two[SIZE] + 1; at < at_end; ++at) {
        if (cell_of(day, two, at)[TRIP] == at && cell_of(day, two, at)[EARLY] <= due) {
            two[ANCHOR] = at;
        }
    }
}

STEP void change_trips(const Day& day, const Plan& plan, i64 slot, i64 other, i64 lot) {
    i64 *route{}, *vehicle{};
    i64 trip{};
    route = route_in(plan, slot);
    vehicle = vehicle_of(day, route[KIND]);
    trip = cell_of(day, route, route[ANCHOR])[TRIP];
    if (lot < LATER_TRIPS && other) {
        anchor_at_reloads(day, route, route_in(plan, other));
        swap_tails(day, plan, slot, other);
    } else if (lot >= LATER_TRIPS && lot < LATER_TRIPS + JOINS && trip) {
        open_route(day, plan, slot, route[SIZE]);
        delete_node(day, route, trip);
        close_route(day, plan, slot);
    } else if (lot >= LATER_TRIPS + JOINS && route[SIZE] - route[STOPS] < vehicle[MOST_RELOADS]) {
        open_route(day, plan, slot, route[SIZE] + 1);
        insert_node(day, route, route[ANCHOR], vehicle[HOME]);
        close_route(day, plan, slot);
        if (route[FAULT] != SOUND) {
            open_route(day, plan, slot, route[SIZE]);
            sweep(day, plan, slot);
        }
    }
}

ROUTINE bool reshape(const Day& day, const Plan& plan, u64 dice) {
    u64 bits{};
    i64 touched{}, slot{}, other{}, lot{}, kind{}, free{};
    bits = draw(dice, MOVE);
    touched = plan.tally[TOUCHED];
    if (!touched) {
        return true;
    }
    slot = plan.touched[0];
    other = touched > 1 ? plan.touched[1 + quarter(bits, 1, touched - 1)] : 0;
    lot = quarter(bits, 0, 100);
    kind = route_in(plan, slot)[KIND];
    free = free_kind(day, plan, quarter(bits, 2, day.p.types));
    if (!has_cells(day, plan, 2 * (route_in(plan, slot)[SIZE] + route_in(plan, other)[SIZE]) + 16)) {
        return false;
    }
    if (lot < TAILS) {
        if (other) {
            swap_tails(day, plan, slot, other);
        }
    } else if (lot < TAILS + SPLITS) {
        if (free >= 0 && is_free(plan, free) && day.header[TOLL] <= 1 && route_in(plan, slot)[SIZE]) {
            other = free_slot(day, plan);
            retype(day, plan, other, free);
            swap_tails(day, plan, slot, other);
        }
    } else if (lot < TAILS + SPLITS + TRADES) {
        if (other && route_in(plan, other)[KIND] != kind) {
            retype(day, plan, slot, route_in(plan, other)[KIND]);
            retype(day, plan, other, kind);
        }
    } else if (lot < TAILS + SPLITS + TRADES + CHANGES) {
        if (free >= 0 && free != kind) {
            retype(day, plan, slot, free);
        }
    } else if (lot < TAILS + SPLITS + TRADES + CHANGES + LATER_TRIPS + JOINS + RELOADS) {
        if (vehicle_of(day, kind)[MOST_RELOADS]) {
            change_trips(day, plan, slot, other, lot - TAILS - SPLITS - TRADES - CHANGES);
        }
    }
    ROLLED for (i64 k = 0, k_end = plan.tally[TOUCHED]; k < k_end; ++k) {
        if (!shed(day, plan, plan.touched[k], MOST_SHED, true)) {
            return false;
        }
    }
    return true;
}

ROUTINE void line_up(const Day& day, const Plan& plan, u64 dice) {
    u64 manner{};
    i64 rule{}, depot{}, by_reward{}, queued{}, rank{}, key{}, at{};
    i64 *stop{};
    manner = draw(dice, MANNER);
    rule = quarter(manner, 0, 14);
    depot = vehicle_of(day, quarter(manner, 1, day.p.types))[HOME];
    by_reward = plan.tally[HAS_PRIZES] && quarter(manner, 2, 100) < URGENT_FIRST;
    ROLLED for (i64 k = 0, k_end = plan.tally[QUEUED]; k < k_end; ++k) {
        queued = plan.queue[k];
        rank = 0;
        stop = stop_of(day, queued & 65535);
        if (rule >= 8 && rule < 11) {
            rank = lesser<i64>(FARTHEST, distance(day.p, depot, queued & 65535) >> day.p.near_shift);
            rank = rule < 10 ? (FARTHEST - rank) : rank;
        } else if (rule >= 4) {
            rank = (stop[PLACES] >> (16 * greater<i64>(0, rule - 10))) & 65535;
        }
        key = (by_reward ? (stop[URGENCY] << 40) : 0) + (rank << 16) + below(manner, k, 1ll << 16);
        at = k;
        while (at > 0 && plan.keys[at - 1] > key) {
            {
                auto value0 = plan.keys[at - 1];
                auto value1 = plan.queue[at - 1];
                plan.keys[at] = value0;
                plan.queue[at] = value1;
            }
            at -= 1;
        }
        plan.keys[at] = key;
        plan.queue[at] = queued;
    }
}

}
