// Linear rank selection: rank r of `size` is picked with probability proportional to size - r.
// In: order (size), the individuals from best to worst. Out: chosen (rows). A thread per pick.
#include "core/problem.cuh"
#include "core/rng.cuh"

KERNEL select_ranks(Problem, Launch launch, const i64* order, i64 size, i64 key, i64* chosen) {
    FOR_EACH_ROW_BY_THREAD(pick, launch) {
        const u64 dice = draw(key, pick);
        int rank = below(dice, 0, size);
        if (below(dice, 1, size + 1) <= rank) rank = size - 1 - rank;
        chosen[pick] = order[rank];
    }
}
