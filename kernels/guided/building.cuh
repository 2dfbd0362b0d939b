// Builds a plan stop by stop, by the weights of the edges. Twin of cpu_fallback/guided/building.py.
// A route is sound after every stop, so it may always end. Its depot is then drawn like any other node.
// A Route has `here`, `fits(customer)` for one lane, and `start(kind)` and `extend(customer)` for the warp.
#pragma once
#include "core/problem.cuh"
#include "guided/roulette.cuh"

struct Work {
    char* waiting;  // for each node: the unserved customers, and the depot of a route that has a stop
    char* allowed;  // those of them that keep every rule
    i64* spare;     // vehicles of each type
    i64* totals;    // of the open route
};

struct Guide {
    Rows<const float> weights;  // the instance's rows
    Rows<const i16> near;       // the nodes that they are for; or no columns, if they are for all
    bool is_greedy;
    u64 dice;
};

STEP Work work_in(Arena& arena, const Problem& widest) {
    char *waiting = arena.take<char>(widest.n + 1), *allowed = arena.take<char>(widest.n + 1);
    i64* spare = arena.take<i64>(widest.types + 1);
    return {waiting, allowed, spare, arena.take<i64>(widest.dims + 1)};
}

STEP Guide guide_for(Rows<const float> weights, Rows<const i16> near, i64 greedy, i64 key, const Launch& launch, i64 row) {
    return {{weights[BATCH ? member_of(launch, row).first_node : 0], weights.width}, near_of(near, launch, row), greedy != 0, draw(key, row)};
}

template <class Route>
STEP Wheel sifted(const Problem& p, const Work& work, const Guide& guide, const Route& route) {
    __syncwarp();
    FOR_LANES(node, 0, p.n + 1) work.allowed[node] = work.waiting[node] && (node < p.depots || route.fits(node));
    __syncwarp();
    return {guide.weights[route.here], work.allowed, p.n + 1};
}

// It first draws among all that wait, and tests only that one. A second draw makes the odds exact.
template <class Route>
STEP int following(const Problem& p, const Work& work, const Guide& guide, const Route& route, int turn) {
    int node = guide.is_greedy ? -1 : spin({guide.weights[route.here], work.waiting, p.n + 1}, uniform(guide.dice, 2 * turn));
    if (node >= 0 && (node < p.depots || route.fits(node))) return node;
    const Wheel wheel = sifted(p, work, guide, route);
    node = guide.is_greedy ? -1 : spin(wheel, uniform(guide.dice, 2 * turn + 1));
    return node >= 0 ? node : heaviest(wheel);
}

// The nearest customer that fits, under its distance; or NO_CHOICE. A route starts at a random one.
template <class Route>
STEP i64 closest(const Problem& p, const Work& work, const Guide& guide, const Route& route, int turn) {
    const bool is_random = route.here < p.depots && !guide.is_greedy;
    i64 best = NO_CHOICE;
    FOR_LANES(node, p.depots, p.n + 1) {
        if (!work.waiting[node]) continue;
        const i64 key = (is_random ? below(draw(guide.dice, 2 * turn), node, 1 << 30) : distance(p, route.here, node)) * 65536ll + node;
        if (key < best && route.fits(node)) best = key;
    }
    return warp_min(best);
}

// By weights that are for the neighbours alone. A route ends only when no customer fits.
template <class Route>
STEP int following_near(const Problem& p, const Work& work, const Guide& guide, const Route& route, int turn) {
    const i16* near = guide.near[route.here];
    const Wheel wheel = {guide.weights[route.here], work.allowed, route.here >= p.depots ? (int)guide.near.width : 0};
    FOR_LANES(k, 0, wheel.nodes) work.allowed[k] = near[k] >= p.depots && work.waiting[near[k]] && route.fits(near[k]);
    __syncwarp();
    int rank = guide.is_greedy ? -1 : spin(wheel, uniform(guide.dice, 2 * turn));
    rank = rank >= 0 ? rank : heaviest(wheel);
    return rank >= 0 ? near[rank] : closest(p, work, guide, route, turn) & 0xffff;
}

// The type that is nearest to the customer with which `closest` would start a route; or -1.
template <class Route>
STEP int nearest_kind(const Problem& p, const Work& work, const Guide& guide, Route& route, int turn) {
    int chosen = -1, shortest = 0;
    i64 best = NO_CHOICE;
#pragma unroll 1
    for (int kind = 0; kind < p.types; ++kind) {
        if (work.spare[kind] <= 0) continue;
        route.start(kind);
        const i64 key = closest(p, work, guide, route, turn);
        const int way = distance(p, route.here, key & 0xffff);
        if (key < best || (key == best && way < shortest)) chosen = kind, best = key, shortest = way;
    }
    return chosen;
}

// A type, by the weights of the first stops that it could take; or -1.
template <class Route>
STEP int next_kind(const Problem& p, const Work& work, const Guide& guide, Route& route, int turn) {
    int chosen = -1;
    double total = 0, most = 0;
#pragma unroll 1
    for (int kind = 0; kind < p.types; ++kind) {
        if (work.spare[kind] <= 0) continue;
        route.start(kind);
        const Wheel wheel = sifted(p, work, guide, route);
        const int first = heaviest(wheel);
        if (first < 0) continue;
        const double own = add_up(wheel).at[0], top = wheel[first];
        total += own;
        const bool is_drawn = uniform(guide.dice, -1 - (i64)turn * p.types - kind) * total < own;
        if (chosen < 0 || (guide.is_greedy ? top > most : is_drawn)) chosen = kind, most = top;
    }
    return chosen;
}

// Returns whether the plan serves everyone. `work.spare` must hold the fleet, and `out` zeros.
template <bool IS_RICH, class Route>
STEP bool build(const Problem& p, const Work& work, const Guide& guide, Route route, i16* out) {
    FOR_LANES(node, 0, p.n + 1) work.waiting[node] = node >= p.depots;
    int filled = 0, turn = 0, left = p.n + 1 - p.depots;
    while (left) {
        __syncwarp();
        int kind = 0;
        if constexpr (IS_RICH) {
            if (p.types > 1) kind = guide.near.width ? nearest_kind(p, work, guide, route, turn) : next_kind(p, work, guide, route, turn);
        }
        if (kind < 0 || work.spare[kind] <= 0) break;
        route.start(kind);
        const int home = route.here;
        for (;; --left) {
            const int node = guide.near.width ? following_near(p, work, guide, route, turn++) : following(p, work, guide, route, turn++);
            if (node < p.depots) break;
            const bool needs_separator = route.here == home && (filled || kind);
            __syncwarp();
            if (lane() == 0 && needs_separator) out[filled] = -kind;
            filled += needs_separator + 1;
            if (lane() == 0) out[filled - 1] = node, work.waiting[node] = 0, work.waiting[home] = 1;
            route.extend(node);
        }
        if (route.here == home) break;
        __syncwarp();
        if (lane() == 0) work.waiting[home] = 0, --work.spare[kind];
    }
    __syncwarp();
    return left == 0;
}
