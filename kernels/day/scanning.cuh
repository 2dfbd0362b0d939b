// Goes through the places of one route. The lanes share them, and each keeps the best offer that it has seen.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/scanning.py, which explains it.
#pragma once
#include "day/offers.cuh"
#include "day/plan.cuh"
#include "day/table.cuh"
#include "day/warp.cuh"

namespace day_table {

STEP i64 first_in_time(const Day& day, i64* route, i64* stop) {
    i64 low{}, high{}, ready{}, middle{}, is_late{};
    low = 0;
    high = route[SIZE] + 1;
    ready = stop[OPENS] + stop[SERVICE];
    while (low < high) {
        middle = (low + high) >> 1;
        is_late = cell_of(day, route, middle + 1)[LATE] < ready;
        low = is_late ? (middle + 1) : low;
        high = is_late ? high : middle;
    }
    return low;
}

STEP Offer own_trip(const Day& day, const Host& host, const Guest& guest, i64 at, const Offer& best) {
    i64 *route{}, *vehicle{}, *here{}, *after{};
    Walk walk{};
    i64 home{}, cost{};
    Offer offer{};
    route = host.route;
    vehicle = host.vehicle;
    here = cell_of(day, host.route, at);
    walk = walk_from(here);
    after = next_cell(day, here);
    home = host.vehicle[HOME];
    if (at == route[SIZE]) {
        walk = arrive(day, vehicle, walk, home, way(day, walk.node, home), vehicle[RELOAD_TIME]);
    }
    walk = held(walk, stop_of(day, guest.lead)[RELEASED]);
    walk = arrive(day, vehicle, walk, guest.lead, way(day, home, guest.lead), 0);
    if (at < route[SIZE]) {
        walk = arrive(day, vehicle, walk, home, way(day, guest.lead, home), vehicle[RELOAD_TIME]);
        walk = held(walk, here[RELEASE]);
    }
    walk = arrive(day, vehicle, walk, after[NODE], way(day, walk.node, after[NODE]), 0);
    cost = driving_cost(vehicle, walk.length - after[LENGTH], walk.driving - after[DRIVING]);
    offer = Offer{cost + gap_cost(day, guest, walk.gaps - after[GAPS]), ((host.place | (at << FIRST_SHIFT)) | (at << 1)) | 1};
    return weigh(day, host, guest, walk, after, offer, best);
}

STEP Offer offers_to_stop(const Day& day, const Host& host, const Guest& guest, Offer best) {
    i64 *route{}, *vehicle{}, *stop{}, *here{}, *after{};
    i64 size{}, may_reload{}, cost{};
    Road there{}, onward{};
    Walk walk{};
    route = host.route;
    vehicle = host.vehicle;
    stop = stop_of(day, guest.lead);
    size = route[SIZE];
    may_reload = size > 0 && size - route[STOPS] < vehicle[MOST_RELOADS];
    ROLLED for (i64 at = lane() + (first_in_time(day, route, stop)), at_end = size + 1; at < at_end; at += WARP) {
        here = cell_of(day, route, at);
        after = next_cell(day, here);
        if (here[EARLY] > stop[CLOSES]) {
            break;
        }
        if (may_reload && (at == size || here[TRIP] == at) && is_stop(day, at < size ? after[NODE] : here[NODE])) {
            best = own_trip(day, host, guest, at, best);
        }
        there = way_into(day, here[NODE], guest.lead);
        onward = way(day, guest.lead, after[NODE]);
        cost = detour(host, walk_from(here), there, onward, after);
        cost += gap_cost(day, guest, here[GAPS] + there.gap + onward.gap - after[GAPS]);
        if (cost <= best.cost && !(guest.is_alone && size > 0) && has_room(day, vehicle, here, stop)) {
            walk = held(walk_from(here), release_at(day, route, here, stop));
            walk = arrive(day, vehicle, walk, guest.lead, there, 0);
            walk = arrive(day, vehicle, walk, after[NODE], onward, reload_time(day, vehicle, route, at + 1));
            best = weigh(day, host, guest, walk, after, Offer{cost, (host.place | (at << FIRST_SHIFT)) | (at << 1)}, best);
        }
    }
    return best;
}

STEP bool carries(const Day& day, i64* vehicle, i64* cell, i64* pickup) {
    ROLLED for (i64 dim = 0, dim_end = day.loads; dim < dim_end; ++dim) {
        if (loads_of(cell, dim)[ABOARD] + amounts_of(pickup, dim)[SHIPPED] > vehicle[CAPACITIES + dim]) {
            return false;
        }
    }
    return true;
}

STEP bool may_add_trips(const Day& day, i64* route) {
    return has(day, GOODS) && route[SIZE] - route[STOPS] < vehicle_of(day, route[KIND])[MOST_RELOADS];
}

STEP i64 least_detour(const Day& day, const Host& host, i64* cell, i64 node) {
    i64 *after{};
    Road there{}, onward{};
    after = next_cell(day, cell);
    there = way_into(day, cell[NODE], node);
    onward = way(day, node, after[NODE]);
    return greater<i64>(0, detour(host, walk_from(cell), there, onward, after));
}

STEP Offer drop_off(const Day& day, const Host& host, const Guest& guest, Walk walk, i64 first, i64 second, i64 lowest, const Offer& best) {
    i64 *after{}, *vehicle{};
    Road there{}, onward{};
    i64 cost{};
    after = cell_of(day, host.route, second + 1);
    vehicle = host.vehicle;
    there = way_into(day, walk.node, guest.partner);
    onward = way(day, guest.partner, after[NODE]);
    cost = greater<i64>(lowest, detour(host, walk, there, onward, after));
    cost += gap_cost(day, guest, walk.gaps + there.gap + onward.gap - after[GAPS]);
    if (cost > best.cost) {
        return best;
    }
    walk = arrive(day, vehicle, walk, guest.partner, there, 0);
    walk = arrive(day, vehicle, walk, after[NODE], onward, reload_time(day, vehicle, host.route, second + 1));
    return weigh(day, host, guest, walk, after, Offer{cost, (host.place | (first << FIRST_SHIFT)) | (second << 1)}, best);
}

STEP Offer carry(const Day& day, const Host& host, const Guest& guest, Walk walk, i64 first, i64 low, i64 high, i64 lowest, Offer best) {
    i64 *route{}, *vehicle{}, *stop{}, *cell{};
    route = host.route;
    vehicle = host.vehicle;
    stop = stop_of(day, guest.partner);
    cell = cell_of(day, route, first + 1);
    walk = arrive(day, vehicle, walk, cell[NODE], way(day, guest.lead, cell[NODE]), reload_time(day, vehicle, route, first + 1));
    ROLLED for (i64 at = first + 1, at_end = high + 1; at < at_end; ++at) {
        if (walk.time > lesser<i64>(cell[LATE], stop[CLOSES]) || !carries(day, vehicle, cell, stop)) {
            break;
        }
        walk = is_stop(day, cell[NODE]) ? walk : held(walk, cell[RELEASE]);
        if (at >= low) {
            best = drop_off(day, host, guest, walk, first, at, lowest + least_detour(day, host, cell, guest.partner), best);
        }
        walk = follow(day, walk, cell);
        cell = next_cell(day, cell);
    }
    return best;
}

STEP Offer offers_to_shipment(const Day& day, const Host& host, const Guest& guest, Offer best) {
    i64 *route{}, *vehicle{}, *stop{}, *other{}, *here{};
    i64 slack{}, low{}, high{}, cheapest{}, cost{}, may_reload{}, lowest{}, goes_on{};
    Walk walk{};
    route = host.route;
    vehicle = host.vehicle;
    stop = stop_of(day, guest.lead);
    other = stop_of(day, guest.partner);
    slack = gaps_of(day, route) ? (NO_CHOICE / 2) : 0;
    low = first_in_time(day, route, other);
    high = -1;
    cheapest = NO_CHOICE / 2;
    ROLLED for (i64 at = lane() + (low), at_end = (guest.is_alone && route[STOPS]) ? 0 : (route[SIZE] + 1); at < at_end; at += WARP) {
        if (cell_of(day, route, at)[EARLY] > other[CLOSES]) {
            break;
        }
        cost = least_detour(day, host, cell_of(day, route, at), guest.partner);
        cheapest = lesser<i64>(cheapest, cost);
        high = cost - slack <= best.cost ? at : high;
    }
    cheapest = least(cheapest);
    high = -least(-high);
    may_reload = may_add_trips(day, route);
    ROLLED for (i64 at = lane() + (high >= 0 ? first_in_time(day, route, stop) : 0), at_end = high + 1; at < at_end; at += WARP) {
        here = cell_of(day, route, at);
        if (here[EARLY] > stop[CLOSES]) {
            break;
        }
        lowest = least_detour(day, host, here, guest.lead);
        goes_on = at < high && lowest + cheapest - slack <= best.cost;
        if (!(goes_on || (at >= low && lowest - slack <= best.cost))) {
            continue;
        }
        if (may_reload || has_room(day, vehicle, here, stop)) {
            walk = held(walk_from(here), release_at(day, route, here, stop));
            walk = arrive(day, vehicle, walk, guest.lead, way_into(day, here[NODE], guest.lead), 0);
            if (at >= low && walk.time <= other[CLOSES]) {
                best = drop_off(day, host, guest, walk, at, at, greater<i64>(lowest, least_detour(day, host, here, guest.partner)), best);
            }
            if (goes_on) {
                best = carry(day, host, guest, walk, at, low, high, lowest, best);
            }
        }
    }
    return best;
}

}
