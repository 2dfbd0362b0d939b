// The set of blocked clusters, shared by decode and encode: a lane per 64 clusters.
// Twin of cpu_fallback/clusters.py. The record is explained in gpu_cvrp/cluster_index.py.
#pragma once
#include "warp.cuh"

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
    FOR_LANES(word, begin / 64, (end + 63) / 64) count += __popcll(free_bits(blocked, word, begin, end));
    return warp_sum(count);
}

// The free cluster that has `rank` free ones before it. There must be one.
STEP int nth_free(const u64* blocked, int begin, int end, int rank) {
    for (int word = begin / 64 + lane();; word += WARP) {
        u64 bits = 64 * word < end ? free_bits(blocked, word, begin, end) : 0;
        const int through = running_sum(__popcll(bits));
        const u32 beyond = ballot(through > rank);
        if (!beyond) {
            rank -= from_lane(through, WARP - 1);
            continue;
        }
        const int owner = lowest_bit(beyond);
        rank -= from_lane(through - __popcll(bits), owner);
        bits = from_lane(bits, owner);
        // Each lane stands for two bits of the word: count those that lie at or before the wanted one.
        const u64 before = (1ull << lane()) - 1;
        const int at = __popc(ballot(__popcll(bits & before) <= rank)) +
                       __popc(ballot(__popcll(bits & (before << 32 | ALL_LANES)) <= rank)) - 1;
        return 64 * (word - lane() + owner) + at;
    }
}

// Blocks the clusters that hold `customer` in the rows between `row` and the customer's own.
// For one `row` a word always falls to the same lane, so only the last of several calls needs a barrier.
STEP void block(const ClusterIndex& index, u64* blocked, int row, int customer) {
    const u64* holding = index.holding + (i64)customer * index.words;
    FOR_LANES(word, index.first[row + 1] / 64, (index.first[customer] + 63) / 64) {
        blocked[word] |= __ldg(&holding[word]);
    }
}
