// Puts a request into the place that it has been offered.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/placing.py, which explains it.
#pragma once
#include "day/offers.cuh"
#include "day/plan.cuh"
#include "day/scanning.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

STEP bool leaves_no_empty_trip(const Day& day, i64* route, i64 first, i64 second, i64 reloads) {
    if ((reloads & BEFORE_LEAD) && !is_stop(day, cell_of(day, route, first)[NODE])) {
        return false;
    }
    if ((reloads & BEFORE_PARTNER) && second > first && !is_stop(day, cell_of(day, route, second)[NODE])) {
        return false;
    }
    return !(reloads & AFTER_BOTH) || is_stop(day, cell_of(day, route, second + 1)[NODE]);
}

STEP bool try_place(const Day& day, const Plan& plan, const Guest& guest, i64 slot, i64 first, i64 second, i64 reloads, bool allows_gaps) {
    i64 *route{};
    i64 size{}, home{};
    route = route_in(plan, slot);
    size = route[SIZE];
    home = vehicle_of(day, route[KIND])[HOME];
    open_route(day, plan, slot, size + MOST_ADDED);
    if (reloads & AFTER_BOTH) {
        insert_node(day, route, second, home);
    }
    if (guest.partner) {
        insert_node(day, route, second, guest.partner);
    }
    if (reloads & BEFORE_PARTNER) {
        insert_node(day, route, second, home);
    }
    insert_node(day, route, first, guest.lead);
    if (reloads & BEFORE_LEAD) {
        insert_node(day, route, first, home);
    }
    close_route(day, plan, slot);
    if (route[FAULT] == SOUND && (allows_gaps || !gaps_of(day, route))) {
        return true;
    }
    open_route(day, plan, slot, size);
    ROLLED for (i64 k = 0, k_end = route[SIZE] - size; k < k_end; ++k) {
        delete_node(day, route, 1 + (k <= (reloads & BEFORE_LEAD) ? first : second));
    }
    close_route(day, plan, slot);
    return false;
}

ROUTINE bool take_offer(const Day& day, const Plan& plan, const Guest& guest, i64 place, bool allows_gaps) {
    i64 slot{}, first{}, second{}, reloads{};
    i64 *route{};
    slot = place >> SLOT_SHIFT;
    first = (place >> FIRST_SHIFT) & POSITIONS;
    second = (place >> 1) & POSITIONS;
    route = route_in(plan, slot);
    if (!has_cells(day, plan, route[SIZE] + MOST_ADDED)) {
        return false;
    }
    if (slot < day.p.types) {
        slot = free_slot(day, plan);
        open_route(day, plan, slot, MOST_ADDED);
        route_in(plan, slot)[KIND] = route[KIND];
        route = route_in(plan, slot);
        close_route(day, plan, slot);
    }
    ROLLED for (i64 k = 0, k_end = (guest.partner && may_add_trips(day, route)) ? 8 : 1; k < k_end; ++k) {
        reloads = (place & 1) ? (first == route[SIZE] ? BEFORE_LEAD : AFTER_BOTH) : ((CHOICES >> (4 * k)) & 7);
        if (k > 0 && !leaves_no_empty_trip(day, route, first, second, reloads)) {
            continue;
        }
        if (try_place(day, plan, guest, slot, first, second, reloads, allows_gaps)) {
            assign(day, plan, guest.lead, slot);
            return true;
        }
    }
    return false;
}

}
