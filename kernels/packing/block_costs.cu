// The cost of each plan in its instance's own units, straight from a block that has been surveyed but not packed.
// In: plans (rows, width) of 16, 32 or 64 bits, `each` for an instance; xy and facts from survey.cu; the distances.
// Out: costs (rows), as integers if `whole` and else as the bits of doubles. A row that holds an impossible number
// sets `has_strays`, and costs 0.
// A warp per plan and a lane per edge.
#include "packing/unpacked.cuh"

struct Unpacked {
    Form form;
    Rows<const double> xy;
    Values distances;
    Rows<const i16> facts;
};

template <class T>
STEP void block_costs(const Launch& launch, Rows<const T> plans, i64 each, const Unpacked& block, bool whole, i64* costs,
                      u32* has_strays) {
    Problem bounds = {};
    bounds.n = block.form.nodes - 1;
    FOR_EACH_ROW(index, launch) {
        const i64 instance = (u32)index / (u32)each;
        const double scale = power(block.form.powers, block.facts[instance][DIGITS]);
        const int width = plans.width;
        i64 cost = 0;
        int carried = 0;
        bool lacks_road = false, is_stray = false;
        for (int at = lane(); at - lane() <= width; at += WARP) {
            const Leg leg = read_leg(bounds, plans[index], at, width, carried);
            is_stray |= leg.out_of_range;
            const int edge = to_edge(length_between(block.form, block.distances, block.xy[instance], instance, leg.from, leg.to), scale);
            lacks_road |= edge == NO_ROAD;
            cost += edge;
        }
        cost = warp_sum(cost);
        const double in_units = ballot(lacks_road) ? infinity() : cost / scale;
        if (is_stray) atomicOr(has_strays, 1u);
        is_stray = ballot(is_stray);
        if (lane() == 0) costs[index] = is_stray ? 0 : whole ? (i64)in_units : bits_of(in_units);
    }
}

#define ARGUMENTS(T)                                                                                           \
    Problem, Launch launch, Rows<const T> plans, i64 each, Form form, Rows<const double> xy, Values distances, \
        Rows<const i16> facts, i64 whole, i64 *costs, u32 *has_strays
KERNEL block_costs_16(ARGUMENTS(i16)) { block_costs(launch, plans, each, {form, xy, distances, facts}, whole, costs, has_strays); }
KERNEL block_costs_32(ARGUMENTS(int)) { block_costs(launch, plans, each, {form, xy, distances, facts}, whole, costs, has_strays); }
KERNEL block_costs_64(ARGUMENTS(i64)) { block_costs(launch, plans, each, {form, xy, distances, facts}, whole, costs, has_strays); }
