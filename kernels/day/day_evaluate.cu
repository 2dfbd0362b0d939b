// Each plan's cost and what it violates, for an instance with a day table.
// In: plans (rows, width) of customers, reloads and separators. Out: scores, as rich_evaluate gives them.
// A thread per plan.
#define RESIDENT_BLOCKS 4
#include "day/day_evaluate.cuh"

KERNEL day_evaluate(Problem p, Launch launch, Rows<i16> plans, i64 with_tolls, Rows<i64> scores) {
    FOR_EACH_ROW_BY_THREAD(index, launch) {
        day_table::evaluate_row(p, thread_memory(launch), plans[index], plans.width, with_tolls, scores[index], scores.width);
    }
}
