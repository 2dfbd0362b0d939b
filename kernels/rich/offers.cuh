// Where a customer can go in a step's draft, and which vehicle suits a route of it.
// Twin of cpu_fallback/rich/insertion.py. Every function is for the whole warp, unless it says otherwise.
#pragma once
#include "rich/draft.cuh"

constexpr i64 NO_GAPS = 1ll << 57;  // as the price of a missing road, it rules out an offer that adds one
constexpr int NEAREST = WARP / 2;   // neighbours; the others are tried if these offer no place within a mean edge

// A customer that seeks a place, and on what conditions.
struct Guest {
    int node;
    int banned;  // a slot, or -1
    int blink;   // it overlooks each road whose distance has this hash of 6 bits
    int opens;   // the entry of an empty route's head, whose offer it takes if it can; or -1
    i64 gap_price;
    bool pays_fixed;  // whether it counts the fixed cost of an empty route
};

struct Offer {
    i64 cost;   // NO_CHOICE if the place is not allowed
    int order;  // among equal offers: the starts of routes by their slots, and then the customers that it would follow
    int place;  // the route's record << 16 | the cell
};

// A place that a lane weighs.
struct Place {
    Cells cells;  // from its own on
    int index, node, route, next, edge;
    int there, onward;  // the distances to the guest and on, as the matrix has them
    bool is_open;
};

// The place after an entry of `where`, or before it. For one lane. It takes no branch, so that the loads for two places
// overlap: a lane without one has the plan's first cell, and reads the guest's distance from itself.
STEP Place place_at(const Scene& s, int guest, int entry, bool is_before) {
    const int own = s.draft.where[entry], kept = s.plan.where[entry];
    const bool is_own = own && own != TAKEN_OUT, is_placed = own ? is_own : kept;
    const int index = is_placed ? (is_own ? own : kept) - is_before : 0;
    const Cells cells = is_own ? draft_cells(s, index) : s.plan.cells.from(index);
    const u64 words = *reinterpret_cast<const u64*>(cells.start);  // the Cell, in one load
    const int node = (u32)words & 0xffff, route = (u32)words >> 16;
    Route& record = route_at(s.rules, s.plan, route % LAST_CELL);
    const int next = route >= LAST_CELL ? record.end : cells[1].node;
    const bool is_open = is_placed & (room_of(record)[0] >= node_of(s.rules, guest)[AMOUNTS]);
    const int from = is_open ? node : guest, to = is_open & (next >= 0) ? next : guest;
    const int there = s.p.dense ? s.p.transposed[guest * (s.p.n + 1) + from] : distance(s.p, guest, from);
    return {cells, index, node, route, to, int(words >> 32), there, distance(s.p, guest, to), is_open};
}

// For one lane.
STEP Offer offer(const Scene& s, const Guest& guest, int entry, const Place& place) {
    Route& route = route_at(s.rules, s.plan, place.route % LAST_CELL);
    const i64 *vehicle = type_of(s.rules, route.kind), *stop = node_of(s.rules, guest.node);
    const bool is_gap = s.p.missing_roads && place.edge == NO_ROAD, is_head = place.node < s.p.depots;
    const int old = is_gap ? 0 : place.edge, slot = route.slot;
    const Road there = road_of(s.p, s.rules, place.node, guest.node, place.there);
    const Road onward = road_of(s.p, s.rules, guest.node, place.next, place.onward);
    bool fits = place.is_open & (slot != guest.banned) & (old * 0x9E3779B1u >> 26 != guest.blink);
    const int detour = there.distance + onward.distance - old;
    i64 cost = vehicle[RATE] * detour + guest.gap_price * (there.gap + onward.gap - is_gap);
    if (guest.pays_fixed & is_head & (place.route >= LAST_CELL)) cost += vehicle[FIXED];
    fits &= !is_barred(s.rules, route.kind, guest.node) & (!s.p.missing_roads || cost <= NO_GAPS / 2);
#pragma unroll 1
    for (int which = 1; which < s.rules.totals; ++which) fits &= room_of(route)[which] >= stop[AMOUNTS + which] + (which == s.p.dims) * detour;
    fits &= !breaks_on_insertion(s.rules, place.cells.segments(0), there.time, stop, onward.time, place.cells.segments(0), vehicle);
    return {!fits ? NO_CHOICE : entry == guest.opens ? -NO_CHOICE : cost, is_head ? slot : LAST_CELL + place.node, place.route % LAST_CELL << 16 | place.index};
}

STEP Offer better(const Offer& a, const Offer& b) { return (b.cost < a.cost) | ((b.cost == a.cost) & (b.order < a.order)) ? b : a; }

// A guest's best offer, after one of the lanes' anchors or beside a neighbour. A lane weighs two places at a time.
// If `is_anywhere`, every node counts as a neighbour. `nearest` is the lane's first neighbour.
STEP Offer seek(const Scene& s, const Guest& guest, int anchor, int nearest, bool is_anywhere) {
    const int count = is_anywhere ? s.p.n + 1 : s.near.width;
    const auto neighbour = [&](int rank) { return is_anywhere ? (rank < count) * rank : s.near(guest.node, rank); };
    const i64 mean_edge = s.setting.get(MEAN_EDGE);
    Offer best = {NO_CHOICE, 0, 0};
    int first = anchor, second = is_anywhere ? neighbour(lane() / 2) : nearest;
#pragma unroll 1
    for (int rank = NEAREST;; rank += 2 * NEAREST) {
        const bool is_before = lane() & 1, first_is_before = is_before && rank > NEAREST;
        if (!(SWITCHES & MIXED) && s.plan.cells.bytes <= 16) {  // with larger segments, two at once would spill registers
            const Place one = place_at(s, guest.node, first, first_is_before), other = place_at(s, guest.node, second, is_before);
            best = better(best, better(offer(s, guest, first, one), offer(s, guest, second, other)));
        } else {
#pragma unroll 1
            for (int turn = 0; turn < 2; ++turn, first = second) {
                best = better(best, offer(s, guest, first, place_at(s, guest.node, first, turn ? is_before : first_is_before)));
            }
        }
        if (rank >= count || (rank == NEAREST && !is_anywhere && ballot(best.cost <= mean_edge))) break;
        first = neighbour(rank + lane() / 2), second = neighbour(rank + NEAREST + lane() / 2);
    }
    const i64 least = warp_min(best.cost);
    const int order = warp_min(best.cost == least ? best.order : MOST);
    return {least, order, from_lane(best.place, lowest_bit(ballot((best.cost == least) & (best.order == order))))};
}

// Returns false if that would touch too many routes.
STEP bool insert(const Scene& s, Step& step, int node, int place) {
    const int record = place >> 16;
    const bool is_kept = record < s.plan.slot_count;
    if (is_kept && step.touched == MOST_ROUTES) return false;
    __syncwarp();
    Route& found = route_at(s.rules, s.plan, record);
    const int position = (place & 0xffff) - found.first, k = is_kept ? touch(s, step, record) : record - s.draft.first_record;
    const int size = from_lane<int>(step.size, k) + 1;
    const i64* vehicle = type_of(s.rules, found.kind);
    const Cells from = is_kept ? s.plan.cells.from(found.first) : draft_cells(s, found.first);
    const Cells to = size < from_lane<int>(step.capacity, k) ? from : allocate(s, step, k, size + (is_kept ? SLACK : MOST_QUEUED));
    const i64 old = with_gaps(s.p, from[position].edge);
#pragma unroll 1
    for (int at = (size & -WARP) + lane(); at >= 0; at -= WARP) {
        const int stop = at == position + 1 ? node : from[lesser(at, size) - (at > position)].node;
        __syncwarp();
        if (at <= size) to[at].node = stop;
    }
    trace_copy(s, step, k, to, size);
    const i64 longer = with_gaps(s.p, to[position].edge) + with_gaps(s.p, to[position + 1].edge) - old;
    const int gaps = s.p.missing_roads ? (longer + (1ll << (GAP_BIT - 1))) >> GAP_BIT : 0, detour = longer;
    FOR_LANES(which, 0, s.rules.totals) {
        room_of(record_of(s, k))[which] = room_of(found)[which] - node_of(s.rules, node)[AMOUNTS + which] - (which == s.p.dims) * detour;
    }
    const i64 dearer = vehicle[RATE] * detour + (size == 1 ? vehicle[FIXED] : 0) + gap_weight(s) * gaps;
    step.added += dearer;
    if (lane() == k) step.size = size, step.price += dearer, step.gaps += gaps;
    __syncwarp();
    return true;
}

// Gives the k-th route the cheapest vehicle that can drive it: its own on a tie, or else the lowest type. A lane prices
// each type, and they are tried from the cheapest on. Returns whether there is one.
STEP bool cheapest_type(const Scene& s, Step& step, int k) {
    const Cells cells = cells_of(s, step, k);
    const int size = from_lane<int>(step.size, k), own = from_lane<int>(step.kind, k), first = cells[1].node, last = cells[size].node;
    const i64 load = type_of(s.rules, own)[LIMITS] - room_of(record_of(s, k))[0];
    i64 inner = 0, best = NO_CHOICE;
    FOR_LANES(at, 1, size) inner += with_gaps(s.p, cells[at].edge);
    inner = warp_sum(inner) % (1ll << GAP_BIT);
    int chosen = own;
#pragma unroll 1
    for (int base = 0; base < s.p.types; base += WARP) {
        const int turn = base + lane(), kind = turn >= s.p.types ? 0 : turn == 0 ? own : turn - (turn <= own);  // its own comes first
        const i64* vehicle = type_of(s.rules, kind);
        const i64 cost = route_cost(vehicle, inner + road(s.p, s.rules, vehicle[DEPOT], first).distance + road(s.p, s.rules, last, vehicle[END]).distance);
        const int spare = spare_of(s, step, kind) + (from_lane<int>(step.kind, k) == kind);
        bool is_open = (turn < s.p.types) & (spare > 0) & (load <= vehicle[LIMITS]);
#pragma unroll 1
        for (;;) {
            is_open &= cost < best;
            const i64 least = warp_min(is_open ? cost : NO_CHOICE);
            const int winner = lowest_bit(ballot(is_open & (cost == least)));
            if (winner < 0) break;
            const int tried = from_lane(kind, winner);
            if (tried != from_lane<int>(step.kind, k)) {
                if (lane() == k) step.kind = tried;
                retrace(s, step, k);
            }
            if (is_sound_copy(s, step, k)) chosen = tried, best = least;
            is_open &= lane() != winner;
        }
    }
    if (best < NO_CHOICE && chosen != from_lane<int>(step.kind, k)) {
        if (lane() == k) step.kind = chosen;
        retrace(s, step, k);
    }
    return best < NO_CHOICE;
}
