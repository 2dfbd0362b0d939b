// Cluster ranks to plans.
// In: genes (rows, n), each at least 1; a rank past the end wraps. Out: plans (rows, width >= 2n).
// A warp per chromosome. Each lane reads the gene of one of the next 32 customers. Those that stay alone block
// nothing, so all up to the first that takes a cluster are settled at once.
#include "genetic/clusters.cuh"
#include "core/problem.cuh"

constexpr int UNKNOWN = -1;

// One row of the catalogue, and its gene.
struct Choice {
    int row, begin, end;
    u32 gene;  // from 0
};

// The free clusters of a row that has at most 64, from its first on. `blocked` has a word to spare.
STEP u64 free_in_short_row(const u64* blocked, const Choice& own) {
    const u64* words = blocked + (own.begin >> 6);
    const int skipped = own.begin & 63, size = own.end - own.begin;
    return size ? ~(words[0] >> skipped | words[1] << 1 << (63 - skipped)) & ~0ull >> (64 - size) : 0;
}

// The cluster that a longer row takes, or -1 if its customer stays alone. For the whole warp.
STEP int choose_in_long_row(const u64* blocked, const Choice& own, int owner) {
    const int begin = from_lane(own.begin, owner), end = from_lane(own.end, owner);
    const int rank = from_lane(own.gene, owner) % (1 + count_free(blocked, begin, end));
    return rank ? nth_free(blocked, begin, end, rank - 1) : -1;
}

// Settles the customers of the lanes' rows, and returns how much of `out` is then filled.
STEP int decode_rows(const ClusterIndex& index, const Choice& own, bool waits, u64* blocked, u32* served, i16* out, int filled) {
#pragma unroll 1
    while (true) {
        waits = waits && !test_bit(served, own.row);
        const bool is_long = own.end - own.begin > 64;
        const u64 free = waits && !is_long ? free_in_short_row(blocked, own) : 0;
        const int rank = waits && is_long ? UNKNOWN : int(own.gene % (1 + __popcll(free)));
        const u32 choosing = ballot(rank), before_first = ~choosing & (choosing - 1), alone = ballot(waits) & before_first;
        if (alone >> lane() & 1) out[filled + 2 * __popc(alone & lanes_before())] = own.row;
        filled += 2 * __popc(alone);
        if (!choosing) return filled;
        const int owner = __popc(before_first), row = own.row - lane() + owner, its_rank = from_lane(rank, owner);
        const int cluster = its_rank == UNKNOWN ? choose_in_long_row(blocked, own, owner)
                                                : from_lane(own.begin, owner) + nth_bit(from_lane(free, owner), its_rank - 1);
        waits &= lane() > owner;
        if (cluster < 0) {
            if (lane() == 0) out[filled] = row;
            filled += 2;
            continue;
        }
        const i16* members = index.members + index.offsets[cluster];
        const int size = index.offsets[cluster + 1] - index.offsets[cluster];
        __syncwarp();
        FOR_LANES(at, 0, size) set_bit(served, out[filled + at] = members[at]);
        block(index, blocked, row, members, size);
        filled += size + 1;
    }
}

KERNEL decode(Problem p, Launch launch, Rows<const int> genes, ClusterIndex index, Rows<i16> plans) {
    Arena arena(launch);
    u32* served = arena.take<u32>(bitset_words(p.n));
    u64* blocked = arena.take<u64>(index.words + 1);
    FOR_EACH_ROW(individual, launch) {
        __syncwarp();
        fill<i16>(plans[individual], 0, plans.width, 0);
        fill(blocked, 0, index.words + 1, 0ull);
        fill(served, 0, bitset_words(p.n), 0u);
#pragma unroll 1
        for (int row = 1 + lane(), filled = 0; row - lane() <= p.n; row += WARP) {
            const int at = lesser(row, p.n);
            const Choice own = {row, index.first[at], index.first[at + 1], u32(genes[individual][at - 1] - 1)};
            filled = decode_rows(index, own, row <= p.n, blocked, served, plans[individual], filled);
        }
    }
}
