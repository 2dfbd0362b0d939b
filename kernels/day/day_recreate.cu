// Ruin and recreate under annealing, for an instance with a day table.
// In: rows, which are whole plans or parts with their allowances. Out: current, best, and costs (rows, 2) of both.
// The weights and the absences are updated.
// A warp per row. Its lanes share the places of a route, and a tie goes to the lowest slot and then position.
#define RESIDENT_BLOCKS 4
#include "day/day_recreate.cuh"

KERNEL day_recreate(Problem p, Launch launch, Rows<i16> rows, Rows<i64> allowances, Rows<i16> near, i64* thresholds, i64 key,
                    i64 steps, i64 heat, i64 mending, Rows<i16> current, Rows<i16> best, Rows<i64> costs, i64* weights,
                    Rows<i64> absences) {
    FOR_EACH_ROW(index, launch) {
        const u64 row_key = draw(key, mending == 0 || mending == day_table::SQUEEZING ? index : 0);
        const day_table::Call call = {rows[index], rows.width, allowances[index], allowances.width == 0, near.data, near.width,
                                      thresholds, row_key, steps, heat, mending, current[index], best[index], costs[index],
                                      weights + index, absences[index]};
        day_table::recreate_row(p, warp_memory(launch), lane(), call);
    }
}
