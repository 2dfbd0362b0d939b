// A key for each plan, lower for better: its cost, or INFEASIBLE plus how much it violates.
// In: scores (rows, columns), as evaluate gives them. Out: keys (rows). A thread per plan.
#include "core/problem.cuh"

KERNEL ranking(Problem, Launch launch, Rows<const i64> scores, i64* keys) {
    FOR_EACH_ROW_BY_THREAD(index, launch) {
        const i64 cost = scores[index][0], violation = scores[index][1];
        keys[index] = violation > 0 ? INFEASIBLE + violation : cost;
    }
}
