// Finds the cheapest place for a request.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/offers.py, which explains it.
#pragma once
#include "day/breaks.cuh"
#include "day/plan.cuh"
#include "day/table.cuh"
#include "day/trace.cuh"
#include "day/warp.cuh"

namespace day_table {

struct Guest {
    i64 lead;
    i64 partner;
    i64 banned;
    bool is_alone;
    bool pays_fixed;
    i64 gap_price;
    i64 blinks;
    u64 dice;
};

struct Offer {
    i64 cost;
    i64 place;
};

struct Host {
    i64* route;
    i64* vehicle;
    i64 place;
    i64 opening;
    Offer floor;
};

STEP bool is_better(const Offer& offer, const Offer& other) {
    return offer.cost < other.cost || (offer.cost == other.cost && offer.place < other.place);
}

STEP i64 driving_cost(i64* vehicle, i64 length, i64 driving) {
    return i64(from_bits(vehicle[DISTANCE_RATE]) * length + from_bits(vehicle[DRIVING_RATE]) * driving);
}

STEP i64 detour(const Host& host, const Walk& walk, const Road& there, const Road& onward, i64* after) {
    i64 length{}, driving{};
    length = walk.length + there.distance + onward.distance - after[LENGTH];
    driving = walk.driving + (there.time + onward.time) * host.vehicle[PACE] - after[DRIVING];
    return host.opening + driving_cost(host.vehicle, length, driving);
}

STEP i64 gap_cost(const Day& day, const Guest& guest, i64 gaps) {
    return day.p.missing_roads ? (guest.gap_price * gaps) : 0;
}

STEP i64 time_cost(const Day& day, const Host& host, const Walk& walk, i64* cell) {
    i64 *route{}, *vehicle{}, *end{};
    i64 busy{}, length{}, ends{}, span{};
    route = host.route;
    vehicle = host.vehicle;
    end = cell_of(day, route, route[SIZE] + 1);
    busy = walk.busy + end[BUSY] - cell[BUSY];
    length = walk.length + end[LENGTH] - cell[LENGTH];
    if (walk.time > cell[LATE] || counted_length(day, length, busy) > vehicle[MOST_LENGTH] || walk.driving + end[DRIVING] - cell[DRIVING] > vehicle[MOST_DRIVING]) {
        return NO_CHOICE;
    }
    if (!vehicle[IS_TIMED]) {
        return 0;
    }
    ends = greater<i64>(route[ENDS], walk.time + end[BUSY] - cell[BUSY]);
    span = greater<i64>(busy + vehicle[REST], ends - lesser<i64>(route[STARTS], lesser<i64>(walk.due, cell[LATE] - walk.busy)));
    if (span > vehicle[MOST_DURATION]) {
        return NO_CHOICE;
    }
    return money(vehicle[TIME_RATE], greater<i64>(0, span - route[SPAN]));
}

STEP i64 release_at(const Day& day, i64* route, i64* cell, i64* stop) {
    i64 *depot{};
    if (!has(day, RELEASES)) {
        return 0;
    }
    depot = cell_of(day, route, cell[TRIP]);
    if (stop[RELEASED] > depot[LATE]) {
        return NEVER;
    }
    return greater<i64>(stop[RELEASED], depot[RELEASE]) + cell[BUSY] - depot[BUSY];
}

ROUTINE bool keeps_breaks(const Day& day, const Host& host, const Guest& guest, i64 first, i64 second) {
    i64 *route{}, *vehicle{}, *here{}, *origin{};
    i64 node{}, at{}, waiting{}, is_guest{}, onward{}, is_loading{}, stay{};
    route = host.route;
    vehicle = host.vehicle;
    here = cell_of(day, route, first);
    node = here[NODE];
    at = first;
    waiting = guest.lead;
    copy_words(day.vector, early_times(day, here), day.vector_size);
    hold_until(day, vehicle, release_at(day, route, here, stop_of(day, guest.lead)), NEVER);
    while (at <= second) {
        is_guest = waiting == guest.lead || (waiting > 0 && at == second);
        origin = cell_of(day, route, at);
        at += !is_guest;
        onward = is_guest ? waiting : cell_of(day, route, at)[NODE];
        waiting = is_guest ? (waiting == guest.lead ? guest.partner : 0) : waiting;
        is_loading = at <= route[SIZE] && !is_stop(day, onward);
        stay = is_loading ? vehicle[RELOAD_TIME] : stay_at(day, node, stop_of(day, onward));
        serve_next(day, vehicle, origin, way(day, node, onward).time * vehicle[PACE], onward, stay);
        if (is_loading) {
            drive_on(day, vehicle, cell_of(day, route, at), 0);
            hold_until(day, vehicle, cell_of(day, route, at)[RELEASE], vehicle[LAST_DEPARTURE]);
        }
        node = onward;
    }
    ROLLED for (i64 taken = 0, taken_end = vehicle[BREAKS] + 1; taken < taken_end; ++taken) {
        if (day.vector[taken] <= late_times(day, cell_of(day, route, at))[taken]) {
            return true;
        }
    }
    return false;
}

STEP Offer weigh(const Day& day, const Host& host, const Guest& guest, const Walk& walk, i64* cell, const Offer& offer, const Offer& best) {
    i64 added{}, first{}, second{};
    Offer whole{};
    added = time_cost(day, host, walk, cell);
    if (added == NO_CHOICE) {
        return best;
    }
    whole = Offer{offer.cost + added, offer.place};
    if (!is_better(whole, best) || !is_better(host.floor, whole)) {
        return best;
    }
    if (below(guest.dice, offer.place, 1024) < guest.blinks) {
        return best;
    }
    first = (offer.place >> FIRST_SHIFT) & POSITIONS;
    second = (offer.place >> 1) & POSITIONS;
    if (host.vehicle[BREAKS] && !(offer.place & 1) && !keeps_breaks(day, host, guest, first, second)) {
        return best;
    }
    return whole;
}

STEP bool has_room(const Day& day, i64* vehicle, i64* cell, i64* stop) {
    i64 *own{}, *amounts{};
    i64 peak{};
    if (cell[ORDER] & stop[ROLE]) {
        return false;
    }
    ROLLED for (i64 dim = 0, dim_end = day.loads; dim < dim_end; ++dim) {
        own = loads_of(cell, dim);
        amounts = amounts_of(stop, dim);
        peak = greater<i64>(own[HEAD_PEAK] + amounts[DELIVERED], own[TAIL_PEAK] + amounts[COLLECTED]);
        if (greater<i64>(peak, own[ABOARD] + amounts[SHIPPED]) > vehicle[CAPACITIES + dim]) {
            return false;
        }
    }
    return true;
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
    i64 size{}, ready{}, may_reload{}, cost{};
    Road there{}, onward{};
    Walk walk{};
    route = host.route;
    vehicle = host.vehicle;
    stop = stop_of(day, guest.lead);
    size = route[SIZE];
    ready = stop[OPENS] + stop[SERVICE];
    may_reload = size > 0 && size - route[STOPS] < vehicle[MOST_RELOADS];
    ROLLED for (i64 at = lane(), at_end = size + 1; at < at_end; at += WARP) {
        here = cell_of(day, route, at);
        after = next_cell(day, here);
        if (here[EARLY] > stop[CLOSES]) {
            break;
        }
        if (ready > after[LATE]) {
            continue;
        }
        if (may_reload && is_stop(day, at < size ? after[NODE] : here[NODE])) {
            if (at == size || here[TRIP] == at) {
                best = own_trip(day, host, guest, at, best);
            }
        }
        if ((guest.is_alone && size > 0) || !has_room(day, vehicle, here, stop)) {
            continue;
        }
        there = way(day, here[NODE], guest.lead);
        onward = way(day, guest.lead, after[NODE]);
        cost = detour(host, walk_from(here), there, onward, after);
        cost += gap_cost(day, guest, here[GAPS] + there.gap + onward.gap - after[GAPS]);
        if (cost <= best.cost) {
            walk = arrive(day, vehicle, held(walk_from(here), release_at(day, route, here, stop)), guest.lead, there, 0);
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

STEP Offer offers_to_drop_off(const Day& day, const Host& host, const Guest& guest, Walk walk, i64 first, i64 lowest, Offer best) {
    i64 *route{}, *vehicle{}, *stop{}, *after{};
    i64 loading{}, cost{};
    Road there{}, onward{};
    Walk done{};
    Offer offer{};
    route = host.route;
    vehicle = host.vehicle;
    stop = stop_of(day, guest.partner);
    ROLLED for (i64 at = first, at_end = route[SIZE] + 1; at < at_end; ++at) {
        after = cell_of(day, route, at + 1);
        loading = reload_time(day, vehicle, route, at + 1);
        if (walk.time > stop[CLOSES]) {
            break;
        }
        if (stop[OPENS] + stop[SERVICE] <= after[LATE]) {
            there = way(day, walk.node, guest.partner);
            onward = way(day, guest.partner, after[NODE]);
            cost = greater<i64>(lowest, detour(host, walk, there, onward, after));
            cost += gap_cost(day, guest, walk.gaps + there.gap + onward.gap - after[GAPS]);
            if (cost <= best.cost) {
                done = arrive(day, vehicle, walk, guest.partner, there, 0);
                done = arrive(day, vehicle, done, after[NODE], onward, loading);
                offer = Offer{cost, (host.place | (first << FIRST_SHIFT)) | (at << 1)};
                best = weigh(day, host, guest, done, after, offer, best);
            }
        }
        if (at == route[SIZE] || !carries(day, vehicle, after, stop)) {
            break;
        }
        walk = arrive(day, vehicle, walk, after[NODE], way(day, walk.node, after[NODE]), loading);
        if (walk.time > after[LATE]) {
            break;
        }
        walk = is_stop(day, after[NODE]) ? walk : held(walk, after[RELEASE]);
    }
    return best;
}

STEP bool may_add_trips(const Day& day, i64* route) {
    return has(day, GOODS) && route[SIZE] - route[STOPS] < vehicle_of(day, route[KIND])[MOST_RELOADS];
}

STEP Offer offers_to_shipment(const Day& day, const Host& host, const Guest& guest, Offer best) {
    i64 *route{}, *vehicle{}, *stop{}, *here{}, *after{};
    i64 has_gaps{}, may_reload{}, lowest{};
    Road there{};
    Walk walk{};
    route = host.route;
    vehicle = host.vehicle;
    stop = stop_of(day, guest.lead);
    has_gaps = gaps_of(day, route) > 0;
    may_reload = may_add_trips(day, route);
    ROLLED for (i64 at = lane(), at_end = (guest.is_alone && route[STOPS]) ? 0 : (route[SIZE] + 1); at < at_end; at += WARP) {
        here = cell_of(day, route, at);
        after = next_cell(day, here);
        if (here[EARLY] > stop[CLOSES]) {
            break;
        }
        if (stop[OPENS] + stop[SERVICE] > after[LATE] || !(may_reload || has_room(day, vehicle, here, stop))) {
            continue;
        }
        there = way(day, here[NODE], guest.lead);
        lowest = detour(host, walk_from(here), there, way(day, guest.lead, after[NODE]), after);
        if (lowest <= best.cost || has_gaps) {
            walk = arrive(day, vehicle, held(walk_from(here), release_at(day, route, here, stop)), guest.lead, there, 0);
            best = offers_to_drop_off(day, host, guest, walk, at, lowest, best);
        }
    }
    return best;
}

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
    if (route[LISTED] == plan.tally[LISTS] || slot == guest.banned) {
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
        count = count < most ? list_route(day, plan, guest, kind, count) : count;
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

STEP Offer seek(const Day& day, const Plan& plan, const Guest& guest, i16* near, i64 near_width, i64 reach, const Offer& floor, i64 enough) {
    Offer best{};
    i64 count{};
    best = Offer{NO_CHOICE, 0};
    ROLLED for (i64 turn = 0, turn_end = 2; turn < turn_end; ++turn) {
        count = alone([&] { return list_hosts(day, plan, guest, near, near_width, turn ? ALL_ROUTES : reach, turn == 0); });
        best = best_offer(day, plan, guest, count, floor, best);
        if (best.cost <= enough || reach == ALL_ROUTES) {
            break;
        }
    }
    return best;
}

}
