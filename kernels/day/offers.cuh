// What it costs to put a request at a place, and whether it fits there.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from cpu_fallback/day/offers.py, which explains it.
#pragma once
#include "day/breaks.cuh"
#include "day/table.cuh"
#include "day/trace.cuh"
#include "day/warp.cuh"

namespace day_table {

struct Guest {
    i64 lead;
    i64 partner;
    i64 home;
    bool is_banned;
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

}
