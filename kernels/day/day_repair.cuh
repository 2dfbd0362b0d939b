// Any row to a plan of sound routes, for an instance with a day table. Twin of kernels/day/day_repair.cu.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/day_repair.py, which explains it.
#pragma once
#include "day/offers.cuh"
#include "day/placing.cuh"
#include "day/plan.cuh"
#include "day/rows.cuh"
#include "day/ruin.cuh"
#include "day/seeking.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

STEP void copy_stops(const Day& day, const Plan& plan, i64 slot, i16* row, i64 start, i64 size) {
    i64 *route{};
    i64 node{}, last{}, is_new{}, partner{};
    route = route_in(plan, slot);
    open_route(day, plan, slot, lesser<i64>(size, 2 * day.p.n));
    ROLLED for (i64 at = start, at_end = start + size; at < at_end; ++at) {
        node = node_at(row, at);
        last = cell_of(day, route, route[SIZE])[NODE];
        is_new = is_stop(day, node) && plan.slot_of[node] == LEFT;
        if (is_new || (!is_stop(day, node) && route[SIZE] > 0 && is_stop(day, last))) {
            route[SIZE] += 1;
            cell_of(day, route, route[SIZE])[NODE] = node;
        }
        if (is_new) {
            plan.slot_of[node] = slot;
        }
    }
    ROLLED for (i64 at = 1, at_end = route[SIZE] + 1; at < at_end; ++at) {
        node = cell_of(day, route, at)[NODE];
        partner = stop_of(day, node)[PARTNER];
        if (partner && plan.slot_of[partner] != slot) {
            plan.slot_of[node] = LEFT;
        }
    }
    sweep(day, plan, slot);
}

STEP bool is_drivable(const Day& day, const Plan& plan, i64* route) {
    return route[FAULT] == SOUND && !gaps_of(day, route) && plan.spare[route[KIND]] >= 0;
}

STEP void take_route(const Day& day, const Plan& plan, i16* row, i64 width, i64 start, i64 fewest) {
    i64 slot{}, kind{};
    i64 *route{};
    slot = free_slot(day, plan);
    kind = kind_at(row, start);
    route = route_in(plan, slot);
    begin(plan);
    route[KIND] = kind;
    copy_stops(day, plan, slot, row, start, size_at(row, width, start));
    ROLLED for (i64 other = 0, other_end = day.p.types; other < other_end; ++other) {
        if (!is_drivable(day, plan, route) && other != kind && plan.spare[other] > 0) {
            retype(day, plan, slot, other);
        }
    }
    if (!is_drivable(day, plan, route)) {
        retype(day, plan, slot, kind);
        if (plan.spare[kind] < 0 && free_kind(day, plan, kind) >= 0) {
            retype(day, plan, slot, free_kind(day, plan, kind));
        }
        shed(day, plan, slot, route[SIZE], false);
    }
    if (plan.spare[route[KIND]] < 0 || route[STOPS] < fewest) {
        open_route(day, plan, slot, route[SIZE]);
        ROLLED for (i64 at = 1, at_end = route[SIZE] + 1; at < at_end; ++at) {
            if (is_stop(day, cell_of(day, route, at)[NODE])) {
                plan.slot_of[cell_of(day, route, at)[NODE]] = LEFT;
            }
        }
        sweep(day, plan, slot);
    }
    commit(day, plan);
}

ROUTINE i64 take_routes(const Day& day, const Plan& plan, i16* row, i64 width, i64 fewest) {
    clear(day, plan, LEFT);
    ROLLED for (i64 start = 0, start_end = width; start < start_end; ++start) {
        if (opens_route(row, start)) {
            take_route(day, plan, row, width, start, fewest);
        }
    }
    begin(plan);
    return 0;
}

ROUTINE bool try_offer(const Day& day, const Plan& plan, const Guest& guest, i64 place) {
    i64 is_placed{};
    is_placed = take_offer(day, plan, guest, place, false);
    if (is_placed) {
        commit(day, plan);
    } else {
        undo(day, plan);
    }
    begin(plan);
    return is_placed;
}

STEP bool place_request(const Day& day, const Plan& plan, i64 lead, i16* near, i64 near_width) {
    Guest guest{};
    i64 toll{}, most{};
    Offer offer{};
    Wish wish{};
    guest = Guest{lead, stop_of(day, lead)[PARTNER], -1, bool(false), bool(false), bool(true), NO_GAPS, 0, draw(lead, 0)};
    toll = day.header[TOLL];
    offer = Offer{-NO_CHOICE, 0};
    most = (toll > 1 && toll > reward_of(day, lead)) ? (toll - 1) : (NO_GAPS / 2);
    wish = Wish{near, near_width, day.p.n < MANY_NODES ? ALL_ROUTES : NEAR_ROUTES, most - 1, most};
    ROLLED for (i64 _ = 0, __end = MOST_TRIES; _ < __end; ++_) {
        offer = seek(day, plan, guest, wish, offer);
        if (offer.place == NO_CHOICE) {
            break;
        }
        if (alone([&] { return try_offer(day, plan, guest, offer.place); })) {
            return true;
        }
    }
    return false;
}

ROUTINE i64 finish_row(const Day& day, const Plan& plan, i16* repaired) {
    write_row(day, plan, repaired, 2 * day.p.n);
    return 0;
}

STEP bool repair_row(const Problem& p, i64* memory, i64 lane, i16* row, i64 width, i16* near, i64 near_width, i64 fewest, i16* repaired) {
    Plan plan{};
    Day day{};
    i64 is_mended{}, lead{}, is_placed{};
    plan = plan_in(p, memory);
    day = day_after(p, plan, lane);
    is_mended = true;
    alone([&] { return take_routes(day, plan, row, width, fewest); });
    ROLLED for (i64 turn = 0, turn_end = (fewest ? 2 : 3) * p.n; turn < turn_end; ++turn) {
        lead = i64(p.order[turn % p.n]);
        if (plan.slot_of[lead] != LEFT || lead_of(day, lead) != lead) {
            continue;
        }
        if ((reward_of(day, lead) == REQUIRED) == (turn < 2 * p.n)) {
            is_placed = place_request(day, plan, lead, near, near_width);
            is_mended = is_mended && (is_placed || (turn / p.n) != 1);
        }
    }
    alone([&] { return finish_row(day, plan, repaired); });
    return is_mended;
}

}
