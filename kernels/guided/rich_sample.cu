// Plans of a rich instance that are drawn by the weights of the edges. Its arguments are those of sample.cu.
// A warp per plan, and a lane per candidate.
#define RESIDENT_BLOCKS 4
#include "guided/building.cuh"
#include "guided/rich_route.cuh"

KERNEL rich_sample(Problem problem, Launch launch, Rows<const float> weights, Rows<const i16> near, i64 greedy, i64 key, Rows<i16> plans, bool* complete) {
    FOR_EACH_ROW(index, launch) {
        const Problem p = rich_problem(problem, launch, index);
        const Rules rules = rules_of(p);
        Arena arena(launch);
        const Work work = work_in(arena, problem);
        const RichRoute route = {p, rules, work.totals, arena.take<char>(link_bytes(rules)), 0, 0, 0};
        FOR_LANES(kind, 0, p.types) work.spare[kind] = type_of(rules, kind)[AVAILABLE];
        fill<i16>(plans[index], 0, plans.width, 0);
        const bool serves_all = build<true>(p, work, guide_for(weights, near, greedy, key, launch, index), route, plans[index]);
        if (lane() == 0) complete[index] = serves_all;
    }
}
