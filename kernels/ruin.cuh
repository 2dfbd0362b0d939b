// The first half of a step of ruin_recreate. Twin of cpu_fallback/ruin.py.
// Strings of customers leave neighbouring routes, as in Christiaens and Vanden Berghe (2020). Two of those
// routes may then swap tails at the gaps.
#pragma once
#include "rng.cuh"
#include "routes.cuh"

constexpr int MAX_REMOVED = WARP;
constexpr int SPLIT_PERCENT = 50;  // of strings, which take both ends of their route and leave its middle
enum { SEED, STRINGS, RULE, ORDER, FLIP, TAILS, THRESHOLD, BAN, FIRST_STRING };  // a step's draws

struct Ruin {
    u32* is_ruined;  // a bit for each route
    u16* members;    // the row's customers, in the order it came in
    u16* spare;      // for swap_tails
    int customers;
};

// What a step took out. Lane k holds the k-th customer with its old route, and the k-th route with its gap.
struct Taken {
    int removed, ruined;
    int customer, home, route, gap;
};

STEP int longest_string_for(int mean_size) { return lesser(mean_size, greater(4, lesser(12, mean_size * 3 / 5))); }

STEP void remove_string(Routes& plan, Taken& taken, int route, int first, int count, int removed) {
    const int at = plan.start[route] + first, k = lane() - removed;
    if (0 <= k && k < count) taken.customer = plan.stops[at + k], taken.home = route;
    __syncwarp();
    shift(plan, route, at + count, -count);
}

// route << 16 | cell of the seed itself, or else of its nearest customer in a route not yet ruined; or -1.
STEP int locate(const Problem& p, const Routes& plan, const Ruin& work, int seed, bool itself) {
    const int cells = plan.start[plan.slots];
    i64 best = NO_CHOICE;
    int depots = 0;
    for (int at = lane(); at - lane() < cells; at += WARP) {
        const int customer = at < cells ? plan.stops[at] : 0;
        const u32 zeros = ballot(customer == 0);
        const int route = depots + __popc(zeros & lanes_before()) - 1;
        depots += __popc(zeros);
        if (customer == 0 || (itself ? customer != seed : test_bit(work.is_ruined, route))) continue;
        const i64 nearness = itself ? 0 : lesser(distance(p, seed, customer) >> p.near_shift, 32766) << 16 | customer;
        best = lesser(best, nearness << 31 | route << 16 | at);
    }
    best = warp_min(best);
    return best == NO_CHOICE ? -1 : best & 0x7fffffff;
}

// Removes about 6 + longest_string / 2 customers.
STEP Taken ruin(const Problem& p, Routes& plan, const Ruin& work, u64 key, int longest_string) {
    const int seed = work.members[below(key, SEED, work.customers)];
    const int spread = 512 * (12 + longest_string) / (1 + longest_string) - 512;  // in 256ths
    const int strings = (448 + below(key, STRINGS, spread)) >> 8;
    Taken taken = {0, 0, 0, 0, -1, 0};
    fill(work.is_ruined, 0, bitset_words(plan.slots), 0u);
    while (taken.ruined < strings && taken.removed < MAX_REMOVED) {
        const int found = locate(p, plan, work, seed, taken.ruined == 0);
        if (found < 0) break;
        const int route = found >> 16, size = size_of(plan, route);
        const u64 dice = draw(key, FIRST_STRING + taken.ruined);
        const int count = lesser(1 + below(dice, 0, lesser(size, longest_string)), MAX_REMOVED - taken.removed);
        int first = 1, head = count;
        if (1 < count && count < size && below(dice, 1, 100) < SPLIT_PERCENT) {
            head = 1 + below(dice, 2, count - 1);
            remove_string(plan, taken, route, size - (count - head) + 1, count - head, taken.removed + head);
        } else {
            const int position = (found & 0xffff) - plan.start[route];
            const int lowest = greater(1, position - count + 1);
            first = lowest + below(dice, 2, lesser(position, size - count + 1) - lowest + 1);
        }
        remove_string(plan, taken, route, first, head, taken.removed);
        if (lane() == taken.ruined) taken.route = route, taken.gap = first - 1, set_bit(work.is_ruined, route);
        measure(p, plan, route);
        taken.removed += count;
        ++taken.ruined;
    }
    return taken;
}

STEP i64 head_load(const Problem& p, const Routes& plan, int route, int count) {
    i64 load = 0;
    FOR_LANES(k, 0, count) load += demand(p, 0, plan.stops[plan.start[route] + 1 + k]);
    return warp_sum(load);
}

// Of the first two ruined routes, the second perhaps reversed, if both then fit the first capacity.
STEP void swap_tails(const Problem& p, Routes& plan, const Ruin& work, const Taken& taken, u64 key) {
    const int a = from_lane(taken.route, 0), b = from_lane(taken.route, 1), cut_a = from_lane(taken.gap, 0);
    const int size_a = size_of(plan, a), size_b = size_of(plan, b);
    const i64 load_a = sums_of(p, plan, a)[0], load_b = sums_of(p, plan, b)[0], front_a = head_load(p, plan, a, cut_a);
    int cut_b = from_lane(taken.gap, 1);
    i64 front_b = head_load(p, plan, b, cut_b);
    const bool flip = p.symmetric && below(key, FLIP, 2) == 1;
    if (flip) cut_b = size_b - cut_b, front_b = load_b - front_b;
    const int tail_a = size_a - cut_a, tail_b = size_b - cut_b;
    const i64 heaviest = greater(front_a + load_b - front_b, front_b + load_a - front_a);
    if (heaviest > p.capacity[0] || greater(cut_a + tail_b, cut_b + tail_a) > p.longest) return;
    FOR_LANES(k, 0, size_b + tail_a) {
        const int at = k >= size_b ? plan.start[a] + cut_a + k - size_b : plan.start[b] + (flip ? size_b - 1 - k : k);
        work.spare[k] = plan.stops[at + 1];
    }
    __syncwarp();
    if (tail_a != tail_b) {  // one route shrinks before the other grows, so the plan never outgrows its cells
        const int shrinking = tail_b < tail_a ? a : b, growing = a + b - shrinking;
        const int by = greater(tail_a - tail_b, tail_b - tail_a);
        shift(plan, shrinking, plan.start[shrinking + 1], -by);
        shift(plan, growing, plan.start[growing + 1], by);
    }
    FOR_LANES(k, 0, tail_b) plan.stops[plan.start[a] + 1 + cut_a + k] = work.spare[cut_b + k];
    FOR_LANES(k, 0, cut_b + tail_a) plan.stops[plan.start[b] + 1 + k] = work.spare[k < cut_b ? k : k + tail_b];
    measure(p, plan, a);
    measure(p, plan, b);
}

// This lane's customer's turn for reinsertion: heaviest, farthest or nearest first, or at random, in the
// ratio 4 : 2 : 1 : 4. Lanes without a customer get no turn.
STEP int line_up(const Problem& p, const Taken& taken, u64 key) {
    const int rule = below(key, RULE, 11);
    i64 rank = 0;
    if (rule < 4) rank = -demand(p, 0, taken.customer);
    else if (rule < 7) rank = distance(p, 0, taken.customer) * (rule < 6 ? -1 : 1);
    rank = rank * (1 << 21) + (below(draw(key, ORDER), lane(), 1 << 16) << 5) + lane();
    int ahead = 0;
    for (int k = 0; k < taken.removed; ++k) ahead += from_lane(rank, k) < rank;
    return lane() < taken.removed ? ahead : -1;
}
