// Finding a customer's best place in a plan, and putting it there. Twin of cpu_fallback/core/routes.py.
// Lanes test 32 routes at once, and then share out the edges of those that pass.
#pragma once
#include "core/routes.cuh"

constexpr i64 TOLL = 1ll << 32;  // dearer than any detour
constexpr int RUN = 3;           // edges in a row that a lane weighs at once; odd, to spread over the banks

struct Guest {
    int customer;
    i64 load;  // in the first dimension
};

struct Offer {
    i64 score;  // NO_CHOICE if there is no place
    int place;  // route << 16 | edge
    int longer;
};

STEP Guest guest_for(const Problem& p, int customer) { return {customer, demand(p, 0, customer)}; }
STEP bool room_suffices(const Problem& p) { return sums_per_route(p) == 1; }

// Lists the routes that are `wanted`, and returns their number.
template <class Wanted>
STEP int shortlist(const Routes& plan, Wanted wanted) {
    __syncwarp();
    return compact(plan.slots, wanted, [&](int k, int route) { plan.list[k] = route; });
}

// Folds some of a route's edges into the `least` detour and its `place`. For one lane.
STEP void scan(const Problem& p, const Slot& slot, int route, int customer, int at, int stride, int& least, int& place) {
#pragma unroll 1
    for (; at <= slot.size; at += stride) {
        Cell cell[RUN + 1];
        int arriving[RUN + 1], leaving[RUN + 1];
#pragma unroll
        for (int k = 0; k <= RUN; ++k) cell[k] = k < 2 || at + k <= slot.size + 1 ? slot.cells[at + k] : Cell{0, 0};
#pragma unroll
        for (int k = 0; k <= RUN; ++k) {
            leaving[k] = distance(p, customer, cell[k].stop);
            arriving[k] = p.symmetric ? leaving[k] : distance_into(p, cell[k].stop, customer);
        }
#pragma unroll
        for (int k = 0; k < RUN; ++k) {
            const int detour = arriving[k] + leaving[k + 1] - cell[k].edge;
            if (detour < least && at + k <= slot.size) least = detour, place = (route << 16) + at + k;
        }
    }
}

// Calls visit(route, first edge, stride) in each lane, so that together they cover the listed routes.
template <class Visit>
STEP void share_out(const Routes& plan, int count, Visit visit) {
    const int bits = count > 4 ? (count > 8 ? 1 : 2) : count > 2 ? 3 : 4;  // of the lanes for one route
#pragma unroll 1
    for (int k = lane() >> bits; k < count; k += WARP >> bits) visit(plan.list[k], (lane() & ((1 << bits) - 1)) * RUN, RUN << bits);
}

// The cheapest place on the listed routes, where none adds strain.
STEP Offer cheapest(const Problem& p, const Routes& plan, int customer, int count) {
    int least = MOST, place = 0;
    share_out(plan, count, [&](int route, int first, int stride) {
        scan(p, Slot(plan.slot[route]), route, customer, first, stride, least, place);
    });
    const int longer = warp_min(least);
    return {count ? longer : NO_CHOICE, least_among(place, least == longer), longer};
}

// Ties go to the lowest route, then the shortest detour, then the first edge.
STEP bool is_better(const Offer& a, const Offer& b) {
    if (a.score != b.score) return a.score < b.score;
    return a.place >> 16 == b.place >> 16 && a.longer != b.longer ? a.longer < b.longer : a.place < b.place;
}

// `best`, or a better offer from the listed routes. Adding strain costs TOLL plus its price.
STEP Offer best_offer(const Problem& p, const Routes& plan, int customer, int count, Offer best) {
    share_out(plan, count, [&](int route, int first, int stride) {
        const Slot slot = plan.slot[route];
        if (first > slot.size || slot.size >= p.longest) return;
        Offer offer = {0, 0, MOST};
        scan(p, slot, route, customer, first, stride, offer.longer, offer.place);
        const i64 added = added_strain(p, plan, route, customer, offer.longer);
        offer.score = added > 0 ? greater(offer.longer, 0) + TOLL + price(added) : offer.longer;
        if (is_better(offer, best)) best = offer;
    });
    const i64 score = warp_min(best.score);
    const int route = least_among(best.place >> 16, best.score == score);
    const bool tied = best.score == score && best.place >> 16 == route;
    const int longer = least_among(best.longer, tied);
    return {score, least_among(best.place, tied && best.longer == longer), longer};
}

// The best offer among routes with room in the first load dimension.
STEP Offer best_with_room(const Problem& p, const Routes& plan, const Guest& guest) {
    const i64 bound = p.capacity[0] - guest.load;
    const int count = shortlist(plan, [&](int route) { return sums_of(p, plan, route)[0] <= bound; });
    if (room_suffices(p)) return cheapest(p, plan, guest.customer, count);
    return best_offer(p, plan, guest.customer, count, {NO_CHOICE, 0, 0});
}

// `best`, or a better offer from the routes without that room.
STEP Offer best_if_overloaded(const Problem& p, const Routes& plan, const Guest& guest, const Offer& best) {
    const int count = shortlist(plan, [&](int route) {
        const i64 excess = sums_of(p, plan, route)[0] - p.capacity[0];
        const i64 added = load_strain(excess + guest.load) - load_strain(excess);
        return excess + guest.load > 0 && !(room_suffices(p) && added > 0 && TOLL + price(added) > best.score);
    });
    return count ? best_offer(p, plan, guest.customer, count, best) : best;
}

// The best offer of all: the cheapest that keeps every rule, or else the one that adds least strain.
STEP Offer best_place(const Problem& p, const Routes& plan, const Guest& guest) {
    const Offer best = best_with_room(p, plan, guest);
    return best.score < TOLL ? best : best_if_overloaded(p, plan, guest, best);
}

STEP void insert(const Problem& p, Routes& plan, const Guest& guest, const Offer& offer) {
    const int route = offer.place >> 16, before = offer.place & 0xffff;
    const Slot old = plan.slot[route];
    const bool moves = old.size + 3 > old.room;
    const Slot slot = moves ? new_slot(plan.heap, old.size + 1) : Slot{old.cells, old.size + 1, old.room};
    const int first = moves ? 0 : before;
    int at = slot.size + 1 - lane();
#pragma unroll 1
    do {
        Cell cell = old.cells[greater(0, at - (at > before + 1))];
        if (p.symmetric ? (u32)(at - before) < 2 : at == before + 1) cell.edge = distance(p, guest.customer, cell.stop);
        if (!p.symmetric && at == before) cell.edge = distance_into(p, cell.stop, guest.customer);
        if (at == before + 1) cell.stop = guest.customer;
        __syncwarp();
        if (at >= first) slot.cells[at] = cell;
    } while ((at -= WARP) + lane() >= first);
    if (lane() == 0) plan.slot[route] = slot, sums_of(p, plan, route)[0] += guest.load;
    if (!room_suffices(p)) {
        FOR_LANES(which, 1, sums_per_route(p)) {
            sums_of(p, plan, route)[which] += share(p, which, guest.customer) + (which < p.dims ? 0 : offer.longer);
        }
    }
    __syncwarp();
    if (old.size == 0) offer_empty_slot(p, plan);
}
