// The set of blocked clusters, shared by decode and encode: a lane per 64 clusters.
// Twin of cpu_fallback/genetic/clusters.py. The record is explained in gpu_cvrp/model/records/cluster_index.py.
#pragma once
#include "core/warp.cuh"

struct ClusterIndex {
    const int* first;
    const int* offsets;
    const i16* members;
    const u64* holding;
    int words;
};

// The clusters of one word that are in begin..end-1 and not blocked. The word must overlap them.
STEP u64 free_bits(const u64* blocked, int word, int begin, int end) {
    const u64 from_begin = ~0ull << greater(begin - 64 * word, 0);
    const u64 before_end = ~0ull >> greater(64 * word + 64 - end, 0);
    return ~blocked[word] & from_begin & before_end;
}

STEP int count_free(const u64* blocked, int begin, int end) {
    if (begin >= end) return 0;
    int count = 0;
    FOR_LANES(word, begin >> 6, (end + 63) >> 6) count += __popcll(free_bits(blocked, word, begin, end));
    return warp_sum(count);
}

// The set bit that has `rank` set bits below it. Each lane stands for two bits of the word.
STEP int nth_bit(u64 bits, int rank) {
    const int low = __popc((u32)bits & lanes_before()), high = __popc((u32)bits) + __popc((u32)(bits >> 32) & lanes_before());
    return __popc(ballot(low <= rank)) + __popc(ballot(high <= rank)) - 1;
}

// The free cluster that has `rank` free ones before it. There must be one.
STEP int nth_free(const u64* blocked, int begin, int end, int rank) {
#pragma unroll 1
    for (int word = (begin >> 6) + lane();; word += WARP) {
        const u64 bits = 64 * word < end ? free_bits(blocked, word, begin, end) : 0;
        const int count = __popcll(bits), through = running_sum(count);
        const u32 reached = ballot(through - count <= rank);
        if (from_lane(through, WARP - 1) > rank) {
            const int owner = highest_bit(reached);
            return 64 * (word - lane() + owner) + nth_bit(from_lane(bits, owner), rank - from_lane(through - count, owner));
        }
        rank -= from_lane(through, WARP - 1);
    }
}

// Blocks the clusters of later rows that hold any of the `size` members of a cluster of `row`.
// A lane takes two words of every member's bits. Those of the members' own rows do no harm: they are served.
STEP void block(const ClusterIndex& index, u64* blocked, int row, const i16* members, int size) {
    struct alignas(16) Pair {
        u64 low, high;
    };
    const int pairs = index.words / 2;
    __syncwarp();
    FOR_LANES(pair, index.first[row + 1] >> 7, pairs) {
        const Pair* holding = reinterpret_cast<const Pair*>(index.holding) + pair;
        Pair bits = reinterpret_cast<Pair*>(blocked)[pair];
#pragma unroll 1
        for (int at = 0; at < size; at += 2) {
            const Pair a = holding[(i64)members[at] * pairs], b = holding[(i64)members[lesser(at + 1, size - 1)] * pairs];
            bits = {bits.low | a.low | b.low, bits.high | a.high | b.high};
        }
        reinterpret_cast<Pair*>(blocked)[pair] = bits;
    }
    __syncwarp();
}
