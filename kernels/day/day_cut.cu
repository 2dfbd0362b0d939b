// Cuts each plan into parts of neighbouring routes, for an instance with a day table.
// In: plans, as day_repair leaves them. Out: pieces (rows * parts, 2n + 2) and allowances (rows * parts, types).
// The first lane of a warp takes a plan. Of equally near routes, the first is taken.
#define RESIDENT_BLOCKS 4
#include "day/day_cut.cuh"

KERNEL day_cut(Problem p, Launch launch, Rows<i16> plans, Rows<i16> near, i64 parts, i64 key, Rows<i16> pieces, Rows<i64> allowances) {
    if (lane()) return;
    FOR_EACH_ROW(index, launch) {
        day_table::cut_row(p, warp_memory(launch), plans[index], plans.width, near.data, near.width, parts, draw(key, index),
                           pieces[index * parts], allowances[index * parts]);
    }
}
