// Two-point crossover.
// In: mothers, fathers (rows, width). Out: children, the mother's genes with (at `rate`) one stretch of the
// father's. A warp per child and a lane per gene.
#include "core/problem.cuh"
#include "core/rng.cuh"

KERNEL crossover(Problem, Launch launch, Rows<const int> mothers, Rows<const int> fathers, i64 rate, i64 key,
                 Rows<int> children) {
    const int width = children.width;
    FOR_EACH_ROW(individual, launch) {
        const u64 dice = draw(key, individual);
        const int one = below(dice, 1, width + 1), other = below(dice, 2, width + 1);
        const int begin = lesser(one, other);
        const int end = below(dice, 0, CERTAIN) < rate ? greater(one, other) : begin;
        const int *mother = mothers[individual], *father = fathers[individual];
        FOR_LANES(at, 0, width) children[individual][at] = (begin <= at && at < end ? father : mother)[at];
    }
}
