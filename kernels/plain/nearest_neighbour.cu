// The nearest-neighbour construction. The first route starts at a random customer and each later one at
// the unserved customer nearest the depot. A route goes on to the nearest customer that fits, while any does.
// In: near (n + 1, width), each customer's nearest others. Out: plans (rows, >= 2n). The fleet is left to
// repair. Ties go to the earlier in `near`, and beyond it to the lowest customer.
// A warp per plan, and a lane per candidate.
#include "core/problem.cuh"
#include "core/rng.cuh"

struct Building {
    u32* served;  // a bit for each node
    i64* load;    // (dims), of the open route
};

// Whether the open route can go on to an unserved customer, and from there to the depot. For one lane.
STEP bool fits(const Problem& p, const Building& work, int last, i64 length, int customer) {
    if (test_bit(work.served, customer)) return false;
    for (int dim = 0; dim < p.dims; ++dim) {
        if (work.load[dim] + demand(p, dim, customer) > p.capacity[dim]) return false;
    }
    const int edge = distance(p, last, customer), home = distance_into(p, customer, 0);
    return greater(edge, home) < NO_ROAD && length + edge + p.service[customer] + home <= p.limit;
}

// The nearest customer that fits, or 0. From the depot, the nearest that is unserved.
STEP int following(const Problem& p, const Building& work, Rows<const i16> near, int last, i64 length) {
    for (int rank = lane(); rank - lane() < near.width; rank += WARP) {
        const int customer = rank < near.width ? near[last][rank] : 0;
        const u32 fitting = ballot(fits(p, work, last, length, customer));
        if (fitting) return from_lane(customer, lowest_bit(fitting));
    }
    i64 best = NO_CHOICE;
    FOR_LANES(customer, 1, p.n + 1) {
        if (last ? fits(p, work, last, length, customer) : !test_bit(work.served, customer)) {
            best = lesser(best, distance(p, last, customer) * 65536ll + customer);
        }
    }
    return warp_min(best) & 0xffff;
}

KERNEL nearest_neighbour(Problem problem, Launch launch, Rows<const i16> near, i64 key, Rows<i16> plans) {
    Arena arena(launch);
    const Building work = {arena.take<u32>(bitset_words(problem.n)), arena.take<i64>(problem.dims)};
    FOR_EACH_ROW(index, launch) {
        const Problem p = problem_of(problem, launch, index);
        fill<i16>(plans[index], 0, plans.width, 0);
        FOR_LANES(word, 0, bitset_words(p.n)) work.served[word] = word == 0;
        int customer = 1 + below(draw(key, index), 0, p.n), filled = 0, previous = 0;
        i64 length = 0;
        for (int left = p.n; left;) {
            __syncwarp();
            FOR_LANES(dim, 0, p.dims) work.load[dim] = (previous ? work.load[dim] : 0) + demand(p, dim, customer);
            length = (previous ? length : 0) + distance(p, previous, customer) + p.service[customer];
            if (lane() == 0) plans[index][filled] = customer, set_bit(work.served, customer);
            __syncwarp();
            ++filled, left -= customer > 0, previous = customer;
            customer = following(p, work, near_of(near, launch, index), previous, length);
        }
        __syncwarp();
    }
}
