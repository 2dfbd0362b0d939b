// The cheapest way to cut a giant tour into routes (Beasley 1983), within the fleet if there is one.
// In: tours (rows, width), with 0 skipped and at most n customers read. Out: plans (rows, >= 2n).
// Ties go to the shorter last route, and within a fleet that binds to fewer routes first.
// A warp per tour. For each stop in turn, a lane for each size of the route that ends there.
#include "core/problem.cuh"

constexpr i64 BROKEN = 1ll << 46;  // the price of a customer that breaks a rule even alone

// Entry k belongs to the k-th stop, from 1.
struct Tour {
    i64* least;  // (2 * (n + 1)): the cost of serving the stops so far, in this layer and the last
    u16* stops;
    i64* reach;      // distance from the first stop
    i64* outward;    // from the depot, less `reach`
    i64* load;       // (dims * (n + 1)), so far
    i64* served;     // service time so far; only if length is limited
    u16* last_size;  // (layers * (n + 1)): the size of the route that ends here, or 0 for the last layer's
};

template <class Term>
STEP void accumulate(i64* sums, int count, Term term) {
    i64 carried = 0;
    for (int at = lane(); at - lane() <= count; at += WARP) {
        const i64 sum = carried + running_sum<i64>(at && at <= count ? term(at) : 0);
        if (at <= count) sums[at] = sum;
        carried = from_lane(sum, WARP - 1);
    }
    __syncwarp();
}

STEP int read_tour(const Problem& p, const Tour& tour, const i16* row, int width) {
    int count = 0;
    for (int at = lane(); at - lane() < width; at += WARP) {
        const int stop = at < width ? row[at] : 0;
        const u32 stops = ballot(stop);
        const int place = 1 + count + __popc(stops & lanes_before());
        if (stop && place <= p.n) tour.stops[place] = stop;
        count = lesser(p.n, count + __popc(stops));
    }
    __syncwarp();
    accumulate(tour.reach, count, [&](int k) { return k > 1 ? wide_distance(p, tour.stops[k - 1], tour.stops[k]) : 0; });
    FOR_LANES(k, 1, count + 1) tour.outward[k] = wide_distance(p, 0, tour.stops[k]) - tour.reach[k];
    if (p.limited) accumulate(tour.served, count, [&](int k) { return p.service[tour.stops[k]]; });
    for (int dim = 0; dim < p.dims; ++dim) {
        accumulate(tour.load + dim * (p.n + 1), count, [&](int k) { return demand(p, dim, tour.stops[k]); });
    }
    return count;
}

STEP bool has_room(const Problem& p, const Tour& tour, int before, int end) {
    bool fits = true;
#pragma unroll 1
    for (int dim = 0; dim < p.dims; ++dim) {
        fits &= tour.load[dim * (p.n + 1) + end] - tour.load[dim * (p.n + 1) + before] <= p.capacity[dim];
    }
    return fits;
}

// Lets `target` improve by one more route after `source`. They are one array if the fleet is free.
STEP void add_route(const Problem& p, const Tour& tour, int count, const i64* source, i64* target, u16* last_size) {
    for (int end = 1; end <= count; ++end) {
        i64 best = target[end];
        int best_size = 0;
        const i64 homeward = tour.reach[end] + wide_distance(p, tour.stops[end], 0);
#pragma unroll 1
        FOR_LANES(size, 1, lesser<int>(end, p.longest) + 1) {
            const int before = end - size;
            const i64 cost = tour.outward[before + 1] + homeward;
            bool fits = has_room(p, tour, before, end);
            fits &= !p.limited || cost + tour.served[end] - tour.served[before] <= p.limit;
            fits &= !p.missing_roads || cost < IMPASSABLE;
            const i64 total = source[before] + (fits ? cost : BROKEN);
            if ((fits || size == 1) && total < best) best = total, best_size = size;
        }
        const i64 lowest = warp_min(best);
        best_size = warp_min(best == lowest ? best_size : p.n);
        __syncwarp();
        if (lane() == 0) target[end] = lowest, last_size[end] = best_size;
        __syncwarp();
    }
}

// Follows the cuts back from `layer` and counts the routes. Given their number, writes them.
STEP int trace(const Problem& p, const Tour& tour, int count, int layer, i16* out, int routes) {
    int found = 0;
    for (int end = count; end; layer = greater(layer - 1, 0)) {
        const int size = tour.last_size[(i64)layer * (p.n + 1) + end];
        found += size > 0;
        FOR_LANES(stop, end - size, routes ? end : 0) out[stop + routes - found] = tour.stops[stop + 1];
        end -= size;
    }
    return found;
}

KERNEL split_tours(Problem problem, Launch launch, Rows<const i16> tours, Rows<i16> plans) {
    const i64 nodes = problem.n + 1, layers = 1 + (problem.fleet < problem.n ? problem.fleet : 0);
    Arena arena(launch);
    const Tour tour = {arena.take<i64>(2 * nodes),            arena.take<u16>(nodes),
                       arena.take<i64>(nodes),                arena.take<i64>(nodes),
                       arena.take<i64>(problem.dims * nodes), arena.take<i64>(problem.limited * nodes),
                       arena.take<u16>(layers * nodes)};
    i64 *least = tour.least, *earlier = tour.least + nodes;
    FOR_EACH_ROW(index, launch) {
        const Problem p = problem_of(problem, launch, index);
        const int count = read_tour(p, tour, tours[index], tours.width);
        if (lane() == 0) least[0] = 0;
        fill(least, 1, count + 1, NO_CHOICE);
        add_route(p, tour, count, least, least, tour.last_size);
        int chosen = 0;
        if (trace(p, tour, count, 0, plans[index], 0) > p.fleet) {
            fill(least, 1, count + 1, NO_CHOICE);
            for (int layer = 1; layer <= p.fleet; ++layer) {
                copy(earlier, least, count + 1);
                add_route(p, tour, count, earlier, least, tour.last_size + layer * (p.n + 1ll));
            }
            chosen = least[count] < BROKEN ? p.fleet : 0;
        }
        fill<i16>(plans[index], 0, plans.width, 0);
        trace(p, tour, count, chosen, plans[index], trace(p, tour, count, chosen, plans[index], 0));
        __syncwarp();
    }
}
