// Plans that are drawn by the weights of the edges.
// In: weights (nodes of each instance, >= n + 1), finite and not negative; or, if `near` has columns, one for each of
// its entries. If `greedy`, the heaviest is taken.
// Out: plans (rows, >= 2n), and whether each is complete: the fleet may run out, or a customer may fit no route.
// A warp per plan, and a lane per candidate.
#include "guided/building.cuh"

struct PlainRoute {
    const Problem& p;
    i64* loads;
    int here;
    i64 length;

    __device__ void start(int) { fill(loads, 0, p.dims, 0ll), here = 0, length = 0; }

    __device__ bool fits(int customer) const {
        for (int dim = 0; dim < p.dims; ++dim) {
            if (loads[dim] + demand(p, dim, customer) > p.capacity[dim]) return false;
        }
        if (!p.limited && !p.missing_roads) return true;
        const int edge = distance(p, here, customer), home = distance_into(p, customer, 0);
        return greater(edge, home) < NO_ROAD && length + edge + p.service[customer] + home <= p.limit;
    }

    __device__ void extend(int customer) {
        FOR_LANES(dim, 0, p.dims) loads[dim] += demand(p, dim, customer);
        length += p.limited ? distance(p, here, customer) + p.service[customer] : 0, here = customer;
        __syncwarp();
    }
};

KERNEL sample(Problem problem, Launch launch, Rows<const float> weights, Rows<const i16> near, i64 greedy, i64 key, Rows<i16> plans, bool* complete) {
    Arena arena(launch);
    const Work work = work_in(arena, problem);
    FOR_EACH_ROW(index, launch) {
        const Problem p = problem_of(problem, launch, index);
        fill<i16>(plans[index], 0, plans.width, 0), fill<i64>(work.spare, 0, 1, p.fleet);
        const Guide guide = guide_for(weights, near, greedy, key, launch, index);
        const bool serves_all = build<false>(p, work, guide, PlainRoute{p, work.totals, 0, 0}, plans[index]);
        if (lane() == 0) complete[index] = serves_all;
    }
}
