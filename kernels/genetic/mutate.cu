// Redraws `count` genes of a chromosome, at `rate`: one in each of `count` equal stretches, turned at random.
// In and out: genes (rows, n), in place. A warp per chromosome and a lane per stretch.
#include "genetic/clusters.cuh"
#include "core/problem.cuh"
#include "core/rng.cuh"

KERNEL mutate(Problem p, Launch launch, ClusterIndex index, i64 rate, i64 count, i64 key, Rows<int> genes) {
    FOR_EACH_ROW(individual, launch) {
        const u64 dice = draw(key, individual);
        if (below(dice, 0, CERTAIN) >= rate) continue;
        const int turn = below(dice, 1, p.n);
        FOR_LANES(stretch, 0, count) {
            const int begin = stretch * p.n / (int)count, end = (stretch + 1) * p.n / (int)count;
            const int at = (turn + begin + below(dice, 2 + 2 * stretch, end - begin)) % p.n;
            const int ranks = 1 + index.first[at + 2] - index.first[at + 1];
            genes[individual][at] = 1 + below(dice, 3 + 2 * stretch, ranks);
        }
    }
}
