// Draws a node by its weight, among those that a mask allows. Twin of cpu_fallback/guided/roulette.py.
// A lane adds up the weights of its own nodes, and then the lanes' sums are added in a binary tree.
#pragma once
#include "core/rng.cuh"

constexpr float LEAST_WEIGHT = 0x1p-126f;  // a device flushes those below to 0

struct Wheel {
    const float* weights;
    const char* mask;
    int nodes;

    __device__ double operator[](int node) const { return mask[node] && weights[node] >= LEAST_WEIGHT ? weights[node] : 0.0f; }
};

// At `level`, the sum over the nodes that equal the lane modulo 2 ** level.
struct Sums {
    double at[6];
};

STEP double uniform(u64 dice, i64 counter) { return (i64)(draw(dice, counter) >> 11) * 0x1p-53; }

STEP Sums add_up(const Wheel& wheel) {
    Sums sums = {};
    FOR_LANES(node, 0, wheel.nodes) sums.at[5] += wheel[node];
#pragma unroll
    for (int level = 4; level >= 0; --level) sums.at[level] = sums.at[level + 1] + __shfl_xor_sync(ALL_LANES, sums.at[level + 1], 1 << level);
    return sums;
}

// The node at this share of all the weight, or -1 if there is none.
STEP int spin(const Wheel& wheel, double share) {
    const Sums sums = add_up(wheel);
    double goal = share * sums.at[0];
    int rest = 0, chosen = -1;
#pragma unroll
    for (int level = 0; level < 5; ++level) {
        const double left = from_lane(sums.at[level + 1], rest), right = from_lane(sums.at[level + 1], rest + (1 << level));
        if (goal >= left && right > 0) goal -= left, rest += 1 << level;
    }
#pragma unroll 1
    for (; rest < wheel.nodes && goal >= 0; rest += WARP) {
        chosen = wheel[rest] > 0 ? rest : chosen;
        goal -= wheel[rest];
    }
    return chosen;
}

// The first of them, even if its weight is 0; or -1 if the mask allows none. A float32's double ends in 29 zeros.
STEP int heaviest(const Wheel& wheel) {
    i64 best = -1;
    FOR_LANES(node, 0, wheel.nodes) {
        if (wheel.mask[node]) best = greater(best, __double_as_longlong(wheel[node]) + 0xffff - node);
    }
    best = warp_max(best);
    return best < 0 ? -1 : 0xffff - (int)(best & 0xffff);
}
