// The first half of a step of ruin_recreate. Twin of cpu_fallback/ruin.py.
// Strings of customers leave neighbouring routes, as in Christiaens and Vanden Berghe (2020). Two of those
// routes may then swap tails at the gaps. The plan borrows every route at first, so the ruined are those it owns.
#pragma once
#include "rng.cuh"
#include "routes.cuh"
#include "tile.cuh"

constexpr int MAX_REMOVED = WARP, MOST_STRINGS = 12;
constexpr int SPLIT_PERCENT = 50;  // of strings, which take both ends of their route and leave its middle
enum { SEED, STRINGS, RULE, ORDER, FLIP, TAILS, THRESHOLD, BAN, FIRST_STRING };  // a step's draws
constexpr int FIRST_LENGTH = FIRST_STRING + MOST_STRINGS;

// All of a step's random numbers, spread over the lanes.
struct Dice {
    u32 step;    // in the lanes named above
    u32 string;  // lane FIRST_STRING + k: whether string k is split. Lane FIRST_LENGTH + k: its length
    u32 start;   // lane FIRST_STRING + k: where it starts
    u32 order;   // for the lane's customer
};

// The number and the lengths of the strings are those of step `shape`.
STEP Dice throw_dice(u64 row_key, i64 serial, i64 shape) {
    const bool is_length = lane() >= FIRST_LENGTH;
    const u64 key = draw(row_key, is_length || lane() == STRINGS ? shape : serial);
    const u64 own = draw(key, lane() - is_length * MOST_STRINGS);
    const u64 string = draw(own, !is_length), start = draw(own, 2), order = draw(from_lane(own, ORDER), lane());
    return {u32(own >> 32), u32(string >> 32), u32(start >> 32), u32(order >> 32)};
}

STEP int roll(u32 bits, int which, int bound) { return scaled(from_lane(bits, which), bound); }

struct Ruin {
    const Node* nodes;   // 0..p.n
    const u16* members;  // the row's nodes, in the order it came in
    int customers, longest_string, spread;
};

// What a step took out. Lane k holds the k-th customer with its old route, and the k-th route with its gap.
struct Taken {
    int removed, ruined;
    int customer, home, route, gap;
    i64 load;  // of `customer`, in the first dimension
};

// A route loses `head` stops from cell `first` on, and `count - head` from its end.
struct String {
    int first, head, count;
};

STEP Ruin ruin_for(const Node* nodes, const u16* members, int customers, int routes) {
    const int mean_size = greater(1, customers / routes);
    const int longest = lesser(mean_size, greater(4, lesser(12, mean_size * 3 / 5)));
    return {nodes, members, customers, longest, 512 * (12 + longest) / (1 + longest) - 512};  // in 256ths
}

STEP int position_of(const Slot& slot, int node) {
#pragma unroll 1
    for (int first = 1;; first += WARP) {
        const u32 found = ballot(slot.cells[lesser(first + lane(), slot.size + 1)].stop == node);
        if (found) return first + highest_bit(found);
    }
}

STEP String choose_string(const Slot& slot, const Ruin& work, const Dice& dice, const Taken& taken, int node) {
    const int length = 1 + roll(dice.string, FIRST_LENGTH + taken.ruined, lesser(slot.size, work.longest_string));
    const int count = lesser(length, MAX_REMOVED - taken.removed);
    const bool splits = roll(dice.string, FIRST_STRING + taken.ruined, 100) < SPLIT_PERCENT;
    const u32 start = from_lane(dice.start, FIRST_STRING + taken.ruined);
    if (splits && 1 < count && count < slot.size) return {1, 1 + scaled(start, count - 1), count};
    const int position = position_of(slot, node), lowest = greater(1, position - count + 1);
    return {lowest + scaled(start, lesser(position, slot.size - count + 1) - lowest + 1), count, count};
}

STEP void remove_string(const Problem& p, Routes& plan, Taken& taken, int route, const Slot& old, const String& string) {
    const int k = lane() - taken.removed, size = old.size - string.count;
    const bool takes = (u32)k < (u32)string.count;
    const Cell gone = takes ? old.cells[k + (k < string.head ? string.first : size + 1)] : Cell{0, 0};
    const i64 load = demand(p, 0, gone.stop);
    Slot slot = new_slot(plan.heap, old.size);
    slot.size = size;
    int change = -gone.edge;
    const auto source = [&](int at) { return at + (at > size ? string.count : at >= string.first ? string.head : 0); };
    FOR_LANES(at, 0, size + 2) {
        Cell cell = old.cells[source(at)];
        if (source(at + 1) > source(at) + 1) {
            const int bridge = distance(p, cell.stop, old.cells[source(at + 1)].stop);
            change += bridge - cell.edge, cell.edge = bridge;
        }
        slot.cells[at] = cell;
    }
    const i64 longer = p.missing_roads ? warp_sum((i64)change) : warp_sum(change);  // 14 roads fit 32 bits
    plan.cost += longer;
#pragma unroll 1
    for (int which = 0; which < sums_per_route(p); ++which) {
        const i64 lost = warp_sum(!takes ? 0 : which ? share(p, which, gone.stop) : load);
        add_to_sum(p, plan, route, which, (which < p.dims ? 0 : longer) - lost);
    }
    if (takes) taken.customer = gone.stop, taken.home = route, taken.load = load;
    if (lane() == taken.ruined) taken.route = route, taken.gap = string.first - 1, plan.slot[route] = slot;
    taken.removed += string.count, ++taken.ruined;
    __syncwarp();
}

// The seed's nearest node in a route not yet ruined, or 0. Ties go to the lowest customer.
STEP int nearest_elsewhere(const Problem& p, const Routes& plan, const Ruin& work, int seed) {
    constexpr int BATCH = 4;  // loads that are under way at once
    int best = MOST, nearest = 0;
#pragma unroll 1
    for (int first = 1 + lane(); first - lane() <= p.n; first += BATCH * WARP) {
#pragma unroll
        for (int k = 0; k < BATCH; ++k) {
            const int at = lesser(first + k * WARP, p.n);
            const Node node = work.nodes[at];
            const bool is_member = node.route != NOWHERE, is_ruined = plan.slot[is_member ? node.route : 0].room;
            const int gap = p.dense || is_member ? distance(p, seed, at) : 0;
            const int key = (lesser(gap >> p.near_shift, 32766) << 16) + node.label;
            if (is_member & !is_ruined & (key < best)) best = key, nearest = at;
        }
    }
    return from_voter(nearest, best == warp_min(best));
}

// Removes about 6 + longest_string / 2 customers.
STEP Taken ruin(const Problem& p, Routes& plan, const Ruin& work, const Dice& dice) {
    const int seed = work.members[roll(dice.step, SEED, work.customers)];
    const int strings = (448 + roll(dice.step, STRINGS, work.spread)) >> 8;
    Taken taken = {};
#pragma unroll 1
    for (int node = seed; node; node = nearest_elsewhere(p, plan, work, seed)) {
        const int route = work.nodes[node].route;
        const Slot slot = plan.slot[route];
        remove_string(p, plan, taken, route, slot, choose_string(slot, work, dice, taken, node));
        if (taken.ruined == strings || taken.removed == MAX_REMOVED) break;
    }
    return taken;
}

// Of the first two ruined routes, the second perhaps reversed, if both then fit the first capacity.
STEP void swap_tails(const Problem& p, Routes& plan, const Taken& taken, const Dice& dice) {
    const int route_a = from_lane(taken.route, 0), route_b = from_lane(taken.route, 1);
    const Slot a = plan.slot[route_a], b = plan.slot[route_b];
    const bool flip = p.symmetric && roll(dice.step, FLIP, 2) == 1;
    const int cut_a = from_lane(taken.gap, 0), gap_b = from_lane(taken.gap, 1), cut_b = flip ? b.size - gap_b : gap_b;
    const int tail_a = a.size - cut_a, tail_b = b.size - cut_b;
    const auto stop_of_b = [&](int at) { return b.cells[flip ? b.size + 1 - at : at].stop; };
    i64 gain = 0;  // of a's load
    FOR_LANES(k, 0, tail_a + tail_b) {
        gain += k < tail_a ? -demand(p, 0, a.cells[a.size - k].stop) : demand(p, 0, stop_of_b(b.size + tail_a - k));
    }
    gain = warp_sum(gain);
    const i64 heaviest = greater(sums_of(p, plan, route_a)[0] + gain, sums_of(p, plan, route_b)[0] - gain);
    if (heaviest > p.capacity[0] || greater(cut_a + tail_b, cut_b + tail_a) > p.longest) return;
    const Slot new_a = new_slot(plan.heap, cut_a + tail_b), new_b = new_slot(plan.heap, cut_b + tail_a);
    i64 old_distance = 0;
    FOR_LANES(at, 0, a.size + 2) {
        (at <= cut_a ? new_a.cells[at] : new_b.cells[at - cut_a + cut_b]) = a.cells[at];
        old_distance += a.cells[at].edge;
    }
    FOR_LANES(at, 0, b.size + 2) {
        (at <= cut_b ? new_b.cells[at] : new_a.cells[at - cut_b + cut_a]) = {stop_of_b(at), 0};
        old_distance += b.cells[at].edge;
    }
    plan.cost -= warp_sum(old_distance);
    __syncwarp();
    if (lane() == 0) plan.slot[route_a] = new_a, plan.slot[route_b] = new_b;
    __syncwarp();
#pragma unroll 1
    for (int second = 0; second < 2; ++second) measure(p, plan, second ? route_b : route_a);
}

// Lane k gets the lane whose customer is put back k-th: heaviest, farthest or nearest first, or at random,
// in the ratio 4 : 2 : 1 : 4.
STEP int line_up(const Problem& p, const Routes& plan, const Taken& taken, const Dice& dice) {
    const int rule = roll(dice.step, RULE, 11);
    i64 rank = 0;
    if (rule < 4) rank = -taken.load;
    else if (rule < 7) rank = distance(p, 0, taken.customer) * (rule < 6 ? -1 : 1);
    rank = lane() < taken.removed ? rank * (1 << 21) + (scaled(dice.order, 1 << 16) << 5) + lane() : NO_CHOICE;
    int ahead = 0;
#pragma unroll 1
    for (int k = 0; k < taken.removed; k += 4) {
        for (int other = 0; other < 4; ++other) ahead += from_lane(rank, k + other) < rank;
    }
    if (lane() < taken.removed) plan.list[ahead] = lane();
    __syncwarp();
    return plan.list[lane() < taken.removed ? lane() : 0];
}
