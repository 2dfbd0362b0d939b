// Cluster ranks to plans.
// In: genes (rows, n), each at least 1; a rank past the end wraps. Out: plans (rows, width >= 2n).
// A warp per chromosome. Customers are taken in order; the lanes count, pick and block clusters by bitset.
#include "clusters.cuh"
#include "problem.cuh"

STEP int next_unserved(const u32* served, int row, int n) {
    for (; row <= n; row += WARP) {
        const u32 found = ballot(row + lane() <= n && !test_bit(served, row + lane()));
        if (found) return row + lowest_bit(found);
    }
    return n + 1;
}

STEP void decode_row(int n, const ClusterIndex& index, const int* genes, u64* blocked, u32* served, i16* out) {
    int filled = 0;
    for (int row = 1; row <= n; row = next_unserved(served, row + 1, n)) {
        const int begin = index.first[row], end = index.first[row + 1];
        const int rank = (u32)(genes[row - 1] - 1) % (1 + count_free(blocked, begin, end));
        if (rank == 0) {
            if (lane() == 0) out[filled] = row;
            filled += 2;
            continue;
        }
        const int cluster = nth_free(blocked, begin, end, rank - 1);
        const i16* members = index.members + index.offsets[cluster];
        const int size = index.offsets[cluster + 1] - index.offsets[cluster];
        __syncwarp();
        FOR_LANES(at, 0, size) {
            out[filled + at] = members[at];
            set_bit(served, members[at]);
        }
        for (int at = 0; at < size; ++at) block(index, blocked, row, members[at]);
        filled += size + 1;
        __syncwarp();
    }
}

KERNEL decode(Problem p, Launch launch, Rows<const int> genes, ClusterIndex index, Rows<i16> plans) {
    Arena arena(launch);
    u32* served = arena.take<u32>(bitset_words(p.n));
    u64* blocked = arena.take<u64>(index.words);
    FOR_EACH_ROW(individual, launch) {
        fill<i16>(plans[individual], 0, plans.width, 0);
        fill(blocked, 0, index.words, 0ull);
        fill(served, 0, bitset_words(p.n), 0u);
        decode_row(p.n, index, genes[individual], blocked, served, plans[individual]);
    }
}
