// Finds the cheapest place for a request among the routes near it.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/seeking.py, which explains it.
#pragma once
#include "day/offers.cuh"
#include "day/plan.cuh"
#include "day/scanning.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

struct Wish {
    i16* near;
    i64 near_width;
    i64 reach;
    i64 enough;
    i64 most;
};

STEP bool may_serve(const Day& day, const Plan& plan, i64* route, const Guest& guest) {
    i64 kind{}, stops{};
    kind = route[KIND];
    stops = route[STOPS] + 1 + (guest.partner > 0);
    if (stops > vehicle_of(day, kind)[MOST_STOPS] || !(route[STOPS] > 0 || is_free(plan, kind))) {
        return false;
    }
    return !is_barred(day.rules, kind, guest.lead) && !is_barred(day.rules, kind, guest.partner);
}

STEP i64 list_route(const Day& day, const Plan& plan, const Guest& guest, i64 slot, i64 count) {
    i64 *route{};
    route = route_in(plan, slot);
    if (route[LISTED] == plan.tally[LISTS] || (slot == guest.home && guest.is_banned)) {
        return count;
    }
    route[LISTED] = plan.tally[LISTS];
    plan.listed[count] = slot;
    return count + may_serve(day, plan, route, guest);
}

ROUTINE i64 list_hosts(const Day& day, const Plan& plan, const Guest& guest, i16* near, i64 near_width, i64 reach, bool is_new) {
    i64 count{}, types{}, slot{}, kind{}, most{};
    count = 0;
    types = i64(day.p.types);
    plan.tally[LISTS] += is_new;
    if (guest.home > 0 && route_in(plan, guest.home)[SIZE]) {
        count = list_route(day, plan, guest, guest.home, count);
    }
    ROLLED for (i64 k = 0, k_end = plan.tally[TOUCHED]; k < k_end; ++k) {
        if (route_in(plan, plan.touched[k])[SIZE]) {
            count = list_route(day, plan, guest, plan.touched[k], count);
        }
    }
    ROLLED for (i64 k = 0, k_end = reach == NEAR_ROUTES ? lesser<i64>(NEAREST, near_width) : 0; k < k_end; ++k) {
        slot = plan.slot_of[near[((guest.partner && (k & 1)) ? guest.partner : guest.lead) * near_width + k]];
        count = slot > 0 ? list_route(day, plan, guest, slot, count) : count;
    }
    ROLLED for (i64 slot = types, slot_end = reach == ALL_ROUTES ? plan.tally[SLOTS] : 0; slot < slot_end; ++slot) {
        count = route_in(plan, slot)[SIZE] ? list_route(day, plan, guest, slot, count) : count;
    }
    kind = below(guest.dice, 0, types);
    most = count + (reach == ALL_ROUTES ? types : MOST_EMPTY);
    ROLLED for (i64 _ = 0, __end = types; _ < __end; ++_) {
        kind = kind + 1 < types ? (kind + 1) : 0;
        count = plan.spare[kind] > 0 ? list_route(day, plan, guest, kind, count) : count;
        if (count == most) {
            break;
        }
    }
    return count;
}

ROUTINE Offer best_offer(const Day& day, const Plan& plan, const Guest& guest, i64 count, const Offer& floor, Offer best) {
    i64 slot{}, opening{}, cost{};
    i64 *route{}, *vehicle{};
    Host host{};
    ROLLED for (i64 k = 0, k_end = count; k < k_end; ++k) {
        slot = plan.listed[k];
        route = route_in(plan, slot);
        vehicle = vehicle_of(day, route[KIND]);
        opening = route[STOPS] ? 0 : (day.header[TOLL] + (guest.pays_fixed ? vehicle[FIXED_COST] : 0));
        host = Host{route, vehicle, slot << SLOT_SHIFT, opening, floor};
        if (guest.partner) {
            best = offers_to_shipment(day, host, guest, best);
        } else {
            best = offers_to_stop(day, host, guest, best);
        }
    }
    cost = least(best.cost);
    return Offer{cost, least(best.cost == cost ? best.place : NO_CHOICE)};
}

STEP Offer seek(const Day& day, const Plan& plan, const Guest& guest, const Wish& wish, const Offer& floor) {
    Offer best{};
    i64 count{};
    best = Offer{wish.most, NO_CHOICE};
    ROLLED for (i64 turn = 0, turn_end = 2; turn < turn_end; ++turn) {
        count = alone([&] { return list_hosts(day, plan, guest, wish.near, wish.near_width, turn ? ALL_ROUTES : wish.reach, turn == 0); });
        best = best_offer(day, plan, guest, count, floor, best);
        if (best.cost <= wish.enough || wish.reach == ALL_ROUTES) {
            break;
        }
    }
    return best;
}

}
