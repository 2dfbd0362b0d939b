// The distance of each plan.
// In: plans (rows, width) of 16, 32 or 64 bits. Out: (rows), or OUT_OF_RANGE for an impossible number.
// A warp per plan and a lane per edge; the row is read once, coalesced.
#include "core/problem.cuh"

template <class T>
STEP void costs(const Problem& problem, const Launch& launch, Rows<const T> plans, i64* out) {
    FOR_EACH_ROW(index, launch) {
        const Problem p = problem_of(problem, launch, index);
        const int width = plans.width;
        i64 cost = 0;
        int carried = 0;
        bool out_of_range = false;
        for (int at = lane(); at - lane() <= width; at += WARP) {
            const Leg leg = read_leg(p, plans[index], at, width, carried);
            out_of_range |= leg.out_of_range;
            if (leg.from | leg.to) cost += distance(p, leg.from, leg.to);
        }
        cost = ballot(out_of_range) ? OUT_OF_RANGE : warp_sum(cost);
        if (lane() == 0) out[index] = cost;
    }
}

KERNEL costs_16(Problem p, Launch launch, Rows<const i16> plans, i64* out) { costs(p, launch, plans, out); }
KERNEL costs_32(Problem p, Launch launch, Rows<const int> plans, i64* out) { costs(p, launch, plans, out); }
KERNEL costs_64(Problem p, Launch launch, Rows<const i64> plans, i64* out) { costs(p, launch, plans, out); }
