// A toll on steps that scatter a plan's free capacity. Twin of cpu_fallback/plain/scattering.py, which says why.
#pragma once
#include "plain/proposal.cuh"

constexpr int TOLL_RATE = 25;    // in 256ths of the temperature, for the square of a whole vehicle's room
constexpr int LEAST_ROOM = 768;  // in 1,024ths of a vehicle: a plan with less in all its routes has none to gather

struct Toll {
    i64 price;    // 0 where there is no toll
    i64 inverse;  // 2**60 / capacity, rounded up
};

// A route's free capacity, in 1,024ths of the whole.
STEP int room_in(const Problem& p, i64 load, i64 inverse) { return greater(0ll, p.capacity[0] - load) * inverse >> 50; }

// There is none unless one capacity is all that fills a route.
STEP Toll toll_at(const Problem& p, const Links& plan, int slots, i64 temperature) {
    const i64 inverse = (1ll << 60) / greater<i64>(1, p.capacity[0]) + 1;
    int room = 0;
    FOR_LANES(route, 0, sums_per_route(p) == 1 ? slots : 0) room += plan.routes[route].size ? room_in(p, plan.sums[route], inverse) : 0;
    return {warp_sum(room) >= LEAST_ROOM ? TOLL_RATE * temperature >> 8 : 0, inverse};
}

// Each lane weighs the route that it holds.
STEP i64 toll_for(const Problem& p, const Links& plan, const Draft& draft, const Proposal& step, const Toll& toll) {
    const int route = greater(0, step.route);
    const int before = room_in(p, plan.sums[route], toll.inverse), after = room_in(p, plan.sums[route] + draft.more[route], toll.inverse);
    return greater(0, warp_sum(step.route < 0 ? 0 : before * before - after * after)) * toll.price >> 20;
}
