// Uniform cluster ranks.
// Out: genes (rows, n), each from 1 to the size of its catalogue row. A warp per row and a lane per gene.
#include "genetic/clusters.cuh"
#include "core/problem.cuh"
#include "core/rng.cuh"

KERNEL random_genes(Problem p, Launch launch, ClusterIndex index, i64 key, Rows<int> genes) {
    FOR_EACH_ROW(individual, launch) {
        const u64 dice = draw(key, individual);
        FOR_LANES(at, 0, p.n) {
            genes[individual][at] = 1 + below(dice, at, 1 + index.first[at + 2] - index.first[at + 1]);
        }
    }
}
