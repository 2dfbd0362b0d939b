// Partition crossover for an instance with a day table.
// In: mothers and fathers, as day_repair leaves them. Out: children (rows, 2n). A tie goes to the mother.
// The first lane of a warp takes a pair.
#define RESIDENT_BLOCKS 4
#include "day/day_merge.cuh"

KERNEL day_merge(Problem p, Launch launch, Rows<i16> mothers, Rows<i16> fathers, Rows<i16> children) {
    if (lane()) return;
    FOR_EACH_ROW(index, launch) {
        day_table::merge_rows(p, warp_memory(launch), mothers[index], mothers.width, fathers[index], fathers.width, children[index]);
    }
}
