// What one warp's step would change in the kept plan. Twin of cpu_fallback/plain/proposal.py.
// Its fresh edges replace the kept ones at the same ports. Nothing here takes longer on a longer route.
#pragma once
#include "plain/links.cuh"

constexpr int MOST_REMOVED = 24, MOST_STRINGS = 8;
constexpr int MOST_EDGES = 3 * MOST_STRINGS + 2 + 2 * MOST_REMOVED;

// A warp's own memory. Between steps, `is_cut` and `more` are all 0.
struct Draft {
    Edge* edges;
    u32* is_cut;  // a bit for each port whose kept edge is gone
    i64* more;    // what the step adds to each sum of each route
    u16* list;    // an entry a lane, for any function's own use
};

// The kept places from `first` on, `count` of them, that have gone over to another route.
struct Stretch {
    int first, count;
    __device__ bool has(int place) const { return (u32)(place - first) < (u32)count; }
};

// Every lane holds the same, except where it says otherwise.
struct Proposal {
    i64 cost, excess;  // both are changes
    int edges, removed, touched;
    int route, size;  // lane k: of the k-th route that the step has touched, or -1
    int customer;     // lane k: the k-th to be removed
    int spare;        // a route that is on offer, though not ruined
    Stretch from_a, from_b;
    bool is_strict;  // whether the one rule is a capacity that may not be broken, so that no excess arises
};

STEP int route_at(const Proposal& step, int place) {
    return (step.from_a.has(place) ? step.from_b.first : step.from_b.has(place) ? step.from_a.first : place) >> 16;
}

STEP i64 sum_of(const Problem& p, const Links& plan, const Draft& draft, int route, int which) {
    return plan.sums[route * sums_per_route(p) + which] + draft.more[route * sums_per_route(p) + which];
}

// Returns whether the step had touched the route before.
STEP bool touch(const Links& plan, Proposal& step, int route) {
    const bool is_known = ballot(step.route == route);
    if (!is_known && lane() == step.touched) step.route = route, step.size = plan.routes[route].size;
    step.touched += !is_known;
    return is_known;
}

// For one lane.
STEP void set_edge(const Draft& draft, int at, const Edge& edge) {
    draft.edges[at] = edge;
    set_bit(draft.is_cut, edge.start), set_bit(draft.is_cut, edge.end);
}

// Each lane adds to one sum of the route that it holds.
STEP void add_to_sums(const Problem& p, const Links& plan, const Draft& draft, Proposal& step, int which, i64 more) {
    if (step.is_strict) {
        if (more) draft.more[step.route] += more;
        return;
    }
    i64 change = 0;
    if (more) {
        const i64 sum = sum_of(p, plan, draft, step.route, which);
        change = excess(p, which, sum + more) - excess(p, which, sum);
        draft.more[step.route * sums_per_route(p) + which] += more;
    }
    for (u32 changed = ballot(change); changed; changed &= changed - 1) step.excess += from_lane(change, lowest_bit(changed));
}

// Leaves the fresh edges, for a commit.
STEP void withdraw(const Problem& p, const Draft& draft, const Proposal& step) {
    __syncwarp();
    FOR_LANES(at, 0, step.edges) clear_bits(draft.is_cut, draft.edges[at].start, 1), clear_bits(draft.is_cut, draft.edges[at].end, 1);
    if (step.customer) clear_bits(draft.is_cut, 2 * step.customer, 3);
#pragma unroll 1
    for (int which = 0; which < sums_per_route(p) && step.route >= 0; ++which) draft.more[step.route * sums_per_route(p) + which] = 0;
    __syncwarp();
}

// Returns the change in the number of faulty routes. The edges of an unused spare route stay as they are.
STEP int commit(const Problem& p, const Links& plan, const Draft& draft, const Proposal& step) {
    const int idle = ballot(step.route == step.spare) ? -1 : step.spare;
    FOR_LANES(at, 0, step.edges) {
        if (draft.edges[at].route != idle) join(plan, Edge(draft.edges[at]));
    }
    __syncwarp();
    return warp_sum(step.route >= 0 ? follow(p, plan, step.route) : 0);
}
