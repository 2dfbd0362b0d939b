// Each customer's nearest others.
// In: `nodes`, the rows that an instance has. Out: table (rows, width), nearest first and then by number. The row is 0
// for the depot, past an instance's last customer, and where `wanted` says that the host makes the table.
// A warp per node. It takes one neighbour a round, and a lane looks among every 32nd customer.
#include "core/problem.cuh"

STEP bool wanted(const Problem& p) { return p.dense || p.n < DENSE_NODES; }

KERNEL nearest(Problem problem, Launch launch, i64 nodes, Rows<i16> table) {
    int* lengths = Arena(launch).take<int>(nodes);
    FOR_EACH_ROW(index, launch) {
        const Problem p = problem_of(problem, launch, index);
        const int node = (u32)index % (u32)nodes, width = table.width;
        const int count = node && node <= p.n && wanted(p) ? lesser(width, p.n - 1) : 0;
        FOR_LANES(other, 1, count ? p.n + 1 : 0) lengths[other] = other == node ? MOST : distance(p, node, other);
        for (int k = 0; k < count; ++k) {
            int least = MOST, found = 0;
            FOR_LANES(other, 1, p.n + 1) {
                if (lengths[other] < least) least = lengths[other], found = other;
            }
            if (found == least_among(found, least == warp_min(least))) table[index][k] = found, lengths[found] = MOST;
        }
        FOR_LANES(k, count, width) table[index][k] = 0;
    }
}
