// 2-opt within each trip, for an instance with a day table.
// In: plans (rows, width). Out: improved, of the same shape. Ties go to the lowest first stop, and then last.
// A thread per plan.
#define RESIDENT_BLOCKS 4
#include "day/day_two_opt.cuh"

KERNEL day_two_opt(Problem p, Launch launch, Rows<i16> plans, Rows<i16> improved) {
    i64 allowed = launch.moves / WARP;
    FOR_EACH_ROW_BY_THREAD(index, launch) {
        allowed = day_table::two_opt_row(p, thread_memory(launch), plans[index], improved[index], plans.width, allowed);
    }
    if (allowed <= 0) atomicOr(launch.unfinished, 1u);
}
