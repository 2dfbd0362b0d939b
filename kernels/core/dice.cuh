// The random numbers of one step of ruin and recreate, and the order in which it puts its customers back.
#pragma once
#include "core/problem.cuh"
#include "core/rng.cuh"

// The draws that the plain and the rich step have in common. SHAPE, and those from FIRST_LENGTH on, are the same for all
// steps of a round, so that they end at about the same time.
enum { SEED, SHAPE = 3, FIRST_STRING = 8, FIRST_LENGTH = 16, FIRST_ORDER = 32 };
constexpr int FAR = (1 << 17) - 1;  // the greatest rank in that order

// Lane k has draw k, and the one that orders the k-th customer.
struct Dice {
    u32 low, high, order;
    __device__ int below(int draw, int bound) const { return scaled(from_lane(high, draw), bound); }
    __device__ int quarter(int draw, int which, int bound) const {
        return ::quarter(from_lane(which < 2 ? low : high, draw), which & 1, bound);
    }
};

// `first` is the serial number of the round's first step.
STEP Dice throw_dice(u64 row_key, i64 serial, i64 first) {
    const int k = SWITCHES ? afresh(lane()) : lane();  // a rich step has no registers to spare for what follows from it
    const u64 key = draw(row_key, k >= FIRST_LENGTH || k == SHAPE ? first : serial);
    const u64 own = draw(key, k), order = draw(from_lane(key, SEED), FIRST_ORDER + k);
    return {u32(own), u32(own >> 32), u32(order >> 32)};
}

// Sorts the entries of the first `count` lanes by their ranks, and equal ones at random. The other lanes get 0.
template <class Entry>
STEP int lined_up(int entry, int rank, int count, const Dice& dice, Entry* list) {
    int ahead = 0;
    rank = lane() < count ? (rank << 13) + (dice.order >> 24 << 5) + lane() : MOST;
#pragma unroll 1
    for (int k = 0; k < count; k += 4) {
        for (int other = 0; other < 4; ++other) ahead += from_lane(rank, k + other) < rank;
    }
    __syncwarp();
    if (lane() < count) list[ahead] = entry;
    __syncwarp();
    return lane() < count ? list[lane()] : 0;
}
