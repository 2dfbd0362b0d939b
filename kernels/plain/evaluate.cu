// Each plan's cost and what it violates.
// In: plans (rows, width) of 16, 32 or 64 bits. Out: scores (rows, OVERLOAD + dims), as gpu_cvrp/model/records/problem.py
// lists them; a row with an impossible number gets only its COST, as OUT_OF_RANGE.
// A warp per plan and a lane per edge. Route totals come from a running sum, cut at the depot's visits.
// A plain instance takes one pass over the row; each further load dimension takes one more.
#include "core/problem.cuh"

enum { COST, VIOLATION, ROUTES, MISSING, DUPLICATES, NO_ROADS, OVERLENGTH, OVERLOAD };

// In a lane that returns to the depot: by how much its route's sum of `value` passes `limit`. Else 0.
// `carried` is the sum over the unfinished route at the end of the last 32 entries.
STEP i64 excess(i64 value, u32 returns, i64 limit, i64& carried) {
    const i64 sum = carried + running_sum(value);
    const u32 earlier = returns & lanes_before();
    const i64 at_earlier = from_lane(sum, earlier ? highest_bit(earlier) : 0);
    const i64 total = sum - (earlier ? at_earlier : 0);
    const bool home = returns >> lane() & 1;
    carried = from_lane(home ? 0 : total, WARP - 1);
    return home ? greater(total - limit, 0ll) : 0;
}

template <class T>
STEP i64 overload(const Problem& p, const T* row, int width, int dim) {
    i64 over = 0, load = 0;
    for (int at = lane(); at - lane() <= width; at += WARP) {
        const int stop = at < width ? row[at] : 0;
        over += excess(demand(p, dim, stop), ballot(stop == 0), p.capacity[dim], load);
    }
    return warp_sum(over);
}

template <class T>
STEP void evaluate_row(const Problem& p, const T* row, int width, u32* seen, i64* score) {
    i64 cost = 0, over = 0, overlength = 0, load = 0, length = 0;
    int carried = 0, visits = 0, routes = 0, no_roads = 0, distinct = 0;
    bool out_of_range = false;
    fill(seen, 0, bitset_words(p.n), 0u);
    for (int at = lane(); at - lane() <= width; at += WARP) {
        const Leg leg = read_leg(p, row, at, width, carried);
        out_of_range |= leg.out_of_range;
        if (!ballot(leg.from | leg.to)) continue;
        const int edge = distance(p, leg.from, leg.to);
        const u32 returns = ballot(leg.to == 0);
        if (leg.to) set_bit(seen, leg.to);
        cost += edge;
        visits += __popc(~returns);
        routes += __popc(ballot(leg.to && !leg.from));
        over += excess(demand(p, 0, leg.to), returns, p.capacity[0], load);
        if (p.limited) overlength += excess(edge + p.service[leg.to], returns, p.limit, length);
        if (p.missing_roads) no_roads += __popc(ballot(edge == NO_ROAD));
    }
    __syncwarp();
    if (ballot(out_of_range)) {
        if (lane() == 0) score[COST] = OUT_OF_RANGE;
        return;
    }
    FOR_LANES(word, 0, bitset_words(p.n)) distinct += __popc(seen[word]);
    distinct = warp_sum(distinct);
    cost = warp_sum(cost);
    overlength = p.limited ? warp_sum(overlength) : 0;
    i64 strain = length_strain(p, p.limit + overlength);
    for (int dim = 0; dim < p.dims; ++dim) {
        over = dim ? overload(p, row, width, dim) : warp_sum(over);
        strain += load_strain(over);
        if (lane() == 0) score[OVERLOAD + dim] = over;
    }
    if (lane() == 0) {
        const i64 faults = p.n + visits - 2 * distinct + no_roads + greater(routes - p.fleet, 0);
        score[COST] = cost;
        score[VIOLATION] = (faults << STRAIN_BITS) + strain;
        score[ROUTES] = routes;
        score[MISSING] = p.n - distinct;
        score[DUPLICATES] = visits - distinct;
        score[NO_ROADS] = no_roads;
        score[OVERLENGTH] = overlength;
    }
}

template <class T>
STEP void evaluate(const Problem& problem, const Launch& launch, Rows<const T> plans, Rows<i64> scores) {
    u32* seen = Arena(launch).take<u32>(bitset_words(problem.n));
    FOR_EACH_ROW(index, launch) {
        const Problem p = problem_of(problem, launch, index);
        evaluate_row(p, plans[index], plans.width, seen, scores[index]);
        if (BATCH) fill(scores[index] + OVERLOAD, p.dims, problem.dims, 0ll);
    }
}

KERNEL evaluate_16(Problem p, Launch l, Rows<const i16> plans, Rows<i64> out) { evaluate(p, l, plans, out); }
KERNEL evaluate_32(Problem p, Launch l, Rows<const int> plans, Rows<i64> out) { evaluate(p, l, plans, out); }
KERNEL evaluate_64(Problem p, Launch l, Rows<const i64> plans, Rows<i64> out) { evaluate(p, l, plans, out); }
