// Any row to a plan of sound routes, for an instance with a day table.
// In: plans (rows, width). Out: repaired (rows, 2n), and whether each serves all required stops.
// A warp per plan. Its lanes share the places of a route, and a tie goes to the lowest slot and then position.
#define RESIDENT_BLOCKS 4
#include "day/day_repair.cuh"

KERNEL day_repair(Problem p, Launch launch, Rows<i16> plans, Rows<i16> near, i64 fewest, Rows<i16> repaired, bool* mended) {
    FOR_EACH_ROW(index, launch) {
        const bool is_mended = day_table::repair_row(p, warp_memory(launch), lane(), plans[index], plans.width, near.data,
                                                     near.width, fewest, repaired[index]);
        if (lane() == 0) mended[index] = is_mended;
    }
}
