// The first half of a step of ruin_recreate. Twin of cpu_fallback/plain/ruin.py.
// Strings of customers leave neighbouring routes, as in Christiaens and Vanden Berghe (2020), or distant stretches
// of one long route. The first two gaps may then be joined crosswise. A lane for each neighbour, and then for each gap.
#pragma once
#include "plain/proposal.cuh"
#include "core/dice.cuh"

constexpr int SPLIT_PERCENT = 50;  // of strings take both ends of their route and leave its middle
constexpr int SPLIT_SIZE = 8;      // on routes with more stops, that share falls in proportion
enum { CHOICES = 1, LOTS, SAMPLE = 4, SPARE };  // a step's further draws
enum { RULE, FLIP, TAILS, BAN };  // the quarters of CHOICES
enum { THRESHOLD, PLATEAU, PASSING, BRIDGE };  // and of LOTS

struct Ruin {
    Members members;
    Near near;
    int longest_string, spread;
};

// `count` customers in a row, from `back` stops before `node` on, which are removed as the `first`-th and later.
struct Piece {
    int node, back, count, first, route;
};

struct Gaps {
    int strings;
    int second;  // the edge in the second string's gap
};

STEP Ruin ruin_for(const Members& members, const Near& near, int routes) {
    const int mean_size = greater(1, members.count / routes);
    const int longest = lesser(mean_size, greater(4, lesser(12, mean_size * 3 / 5)));
    const int breadth = lesser(12, greater(8, members.count / 13));  // a small plan does better with more and smaller steps
    return {members, near, longest, 512 * (breadth + longest) / (1 + longest) - 512};  // in 256ths
}

// The seed's nearest on another route, among customers spread evenly over the row; or 0.
STEP int nearest_sample(const Problem& p, const Links& plan, const Members& members, const Dice& dice, int seed) {
    const int node = members.node(1 + (lane() * members.count + dice.below(SAMPLE, members.count)) / WARP);
    const int gap = plan.nodes[node].place >> 16 != plan.nodes[seed].place >> 16 ? distance(p, seed, node) : MOST;
    const int least = warp_min(gap);
    return least == MOST ? 0 : from_lane(node, lowest_bit(ballot(gap == least)));
}

// Removes the lanes' pieces, and bridges each gap with a fresh edge.
STEP void remove(const Problem& p, const Links& plan, const Draft& draft, Proposal& step, const Piece& piece) {
    const int sums = sums_per_route(p);
    int node = piece.node, before = 0, onward = 0;
    i64 longer = 0;
    if (piece.count) {
#pragma unroll 1
        for (int k = 0; k < piece.back; ++k) node = plan.nodes[node].link[0] >> 1;
        before = plan.nodes[node].link[0] >> 1, longer = -plan.nodes[node].length[0];
        int next = node;
#pragma unroll 1
        for (int k = piece.first; k < piece.first + piece.count; ++k) {
            const Node gone = plan.nodes[draft.list[k] = node = next];
            atomicOr(&draft.is_cut[node >> 4], 3u << (2 * node & 31));
            longer -= onward = gone.length[1], next = gone.link[1] >> 1;
        }
        const int bridge = distance(p, before, next);
        set_edge(draft, lane(), {u16(2 * before + 1), u16(2 * next), bridge, piece.route});
        longer += bridge, onward -= bridge;
    }
#pragma unroll 1
    for (int which = 0; which < sums; ++which) {
        const i64 lost = plan.so_far[node * sums + which] - plan.so_far[before * sums + which] + (which == p.dims) * onward;
        i64 more = 0;
#pragma unroll 1
        for (int k = 0; k < step.edges; ++k) {
            const i64 its = from_lane(lost, k);
            more -= from_lane(piece.route, k) == step.route ? its : 0;
            if (!which) step.cost += from_lane(longer, k);
        }
        add_to_sums(p, plan, draft, step, which, more);
    }
    __syncwarp();
    step.customer = lane() < step.removed ? draft.list[lane()] : 0;
}

// Removes about (breadth + longest_string) / 2 customers.
STEP Gaps ruin(const Problem& p, const Links& plan, const Draft& draft, Proposal& step, const Ruin& work, const Dice& dice, int seed) {
    const int wanted = lesser(MOST_STRINGS, (448 + dice.below(SHAPE, work.spread)) >> 8);
    const int other = work.near(seed, lane()), its_place = plan.nodes[other].place;
    bool is_apart = its_place >= 0;  // whether a string around this lane's neighbour keeps clear of the others
    Gaps gaps = {};
    Piece piece = {};
#pragma unroll 1
    for (int node = seed; node;) {
        const int place = plan.nodes[node].place, route = place >> 16, position = place & 0xffff, lot = FIRST_STRING + gaps.strings;
        const Route kept = plan.routes[route];
        const int length = 1 + dice.below(FIRST_LENGTH + gaps.strings, lesser<int>(kept.size, work.longest_string));
        const int count = lesser(length, MOST_REMOVED - step.removed), lowest = greater(1, position - count + 1);
        const bool may_split = !touch(plan, step, route) & (count > 1) & (count < kept.size);
        const bool splits = may_split & (dice.quarter(lot, 0, 100) * greater<int>(kept.size, SPLIT_SIZE) < SPLIT_PERCENT * SPLIT_SIZE);
        const int start = dice.quarter(lot, 1, splits ? count - 1 : lesser(position, kept.size - count + 1) - lowest + 1);
        if (lane() == step.edges) {
            piece = {splits ? kept.first >> 1 : node, splits ? 0 : position - lowest - start, splits ? 1 + start : count, step.removed, route};
        }
        if (splits && lane() == step.edges + 1) piece = {kept.last >> 1, count - start - 2, count - start - 1, step.removed + start + 1, route};
        if (gaps.strings == 1) gaps.second = step.edges;
        step.size -= step.route == route ? count : 0;
        step.edges += 1 + splits, step.removed += count;
        if (++gaps.strings == wanted || step.removed == MOST_REMOVED) break;
        is_apart &= its_place >> 16 != route || (!splits && greater(its_place - place, place - its_place) >= 2 * work.longest_string);
        const u32 apart = ballot(is_apart);
        node = apart ? from_lane(other, lowest_bit(apart)) : gaps.strings == 1 ? nearest_sample(p, plan, work.members, dice, seed) : 0;
    }
    remove(p, plan, draft, step, piece);
    return gaps;
}

// Of up to 32 routes from `drawn` on, the unruined one with room whose way to or from the depot passes the seed
// most closely; or -1. None of its customers need be a neighbour.
STEP int passing_route(const Problem& p, const Links& plan, const Proposal& step, int seed, int drawn, int slots) {
    const int route = lane() >= slots ? 0 : drawn + lane() - (drawn + lane() >= slots) * slots;
    const Route kept = plan.routes[route];
    bool is_open = lane() < slots && kept.size && plan.sums[route * sums_per_route(p)] + demand(p, 0, seed) <= p.capacity[0];
#pragma unroll 1
    for (int k = 0; k < step.touched; ++k) is_open &= from_lane(step.route, k) != route;
    if (!ballot(is_open)) return -1;
    const int first = is_open ? kept.first >> 1 : 0, last = is_open ? kept.last >> 1 : 0;
    const int out = distance_into(p, 0, seed) + distance(p, seed, first) - plan.nodes[first].length[0];
    const int back = distance_into(p, last, seed) + distance(p, seed, 0) - plan.nodes[last].length[1];
    const int detour = is_open ? lesser(out, back) : MOST;
    return from_lane(route, lowest_bit(ballot(detour == warp_min(detour))));
}

// Makes the edges at the depot fresh, of the ruined routes and the spare one, so that they are weighed for every customer.
STEP void open_ends(const Links& plan, const Draft& draft, Proposal& step) {
    const int route = !ballot(step.route == step.spare) & (lane() == step.touched) ? step.spare : step.route;
    const Route kept = plan.routes[greater(route, 0)];
    const bool starts = route >= 0 && (!kept.size || !test_bit(draft.is_cut, kept.first));
    const bool ends = route >= 0 && kept.size && !test_bit(draft.is_cut, kept.last);
    const u32 starting = ballot(starts), ending = ballot(ends);
    const int at = step.edges + __popc(starting & lanes_before()) + __popc(ending & lanes_before());
    __syncwarp();
    if (starts) set_edge(draft, at, {DEPARTURE, kept.first, plan.nodes[kept.first >> 1].length[0], route});
    if (ends) set_edge(draft, at + starts, {kept.last, ARRIVAL, plan.nodes[kept.last >> 1].length[1], route});
    step.edges += __popc(starting) + __popc(ending);
    __syncwarp();
}

// Joins two gaps crosswise, if that is within the budget and the rules.
// With `flip` head meets head and tail meets tail, which within one route reverses the stretch between the gaps.
STEP void cross(const Problem& p, const Links& plan, const Draft& draft, Proposal& step, int second, bool flip, i64 budget) {
    const int sums = sums_per_route(p);
    const auto cut = [&](int at) { return plan.nodes[draft.edges[at].start >> 1].place & 0xffff; };
    const bool is_within = draft.edges[0].route == draft.edges[second].route, is_later = is_within && cut(second) < cut(0);
    const Edge a = draft.edges[is_later ? second : 0], b = draft.edges[is_later ? 0 : second];
    const u16 for_a = flip ? b.start : b.end, start_b = flip ? a.end : b.start, end_b = flip ? b.end : a.end;
    const int edge_a = distance(p, a.start >> 1, for_a >> 1), edge_b = distance(p, start_b >> 1, end_b >> 1);
    const int longer = edge_a + edge_b - a.length - b.length, cut_a = cut(0), cut_b = cut(second);
    const auto gain = [&](int which) {  // of this lane's route
        const int is_length = which == p.dims;
        if (is_within) return lane() == 0 ? (i64)is_length * longer : 0;
        const i64 head = plan.so_far[(b.start >> 1) * sums + which];
        const i64 taken = flip ? head : sum_of(p, plan, draft, b.route, which) - head - is_length * b.length;
        const i64 more = plan.so_far[(a.start >> 1) * sums + which] + taken + is_length * edge_a - sum_of(p, plan, draft, a.route, which);
        return lane() == 0 ? more : lane() == 1 ? is_length * longer - more : 0;
    };
    bool breaks = longer > budget;
#pragma unroll 1
    for (int which = 0; which < sums && lane() < 2 - is_within; ++which) {
        breaks |= excess(p, which, sum_of(p, plan, draft, step.route, which) + gain(which)) > 0;
    }
    if (ballot(breaks)) return;
#pragma unroll 1
    for (int which = 0; which < sums; ++which) {
        const i64 more = gain(which);
        __syncwarp();
        add_to_sums(p, plan, draft, step, which, more);
    }
    step.cost += longer;
    Edge own = draft.edges[lesser(lane(), step.edges - 1)];
    if (!is_within) {
        const int more = cut_a + (flip ? cut_b : from_lane(step.size, 1) - cut_b) - from_lane(step.size, 0);
        step.size += lane() == 0 ? more : lane() == 1 ? -more : 0;
        step.from_a = {(a.route << 16) + cut_a + 1, 0xffff - cut_a};
        step.from_b = flip ? Stretch{b.route << 16, cut_b + 1} : Stretch{(b.route << 16) + cut_b + 1, 0xffff - cut_b};
        if (own.route == a.route ? own.end == ARRIVAL : own.route == b.route && (flip ? own.start == DEPARTURE : own.end == ARRIVAL)) {
            own = {flip ? own.end : own.start, flip ? own.start : own.end, own.length, a.route + b.route - own.route};
        }
    }
    if (lane() == 0) own = {a.start, for_a, edge_a, a.route};
    if (lane() == second) own = {start_b, end_b, edge_b, b.route};
    __syncwarp();
    if (lane() < step.edges) draft.edges[lane()] = own;
    __syncwarp();
}

// Lane k gets the customer that is put back k-th: heaviest, farthest or nearest first, or at random,
// in the ratio 4 : 2 : 1 : 4.
STEP int line_up(const Problem& p, const Draft& draft, const Proposal& step, const Dice& dice) {
    const int rule = dice.quarter(CHOICES, RULE, 11);
    int rank = 0;
    if (rule < 4) rank = FAR - (demand(p, 0, step.customer) >> 24);
    else if (rule < 7) rank = lesser(FAR, distance(p, 0, step.customer) >> p.near_shift) ^ (rule < 6 ? FAR : 0);
    return lined_up(step.customer, rank, step.removed, dice, draft.list);
}
