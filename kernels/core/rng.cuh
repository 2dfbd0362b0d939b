// A counter-based generator on the SplitMix64 finaliser. Twin of cpu_fallback/core/rng.py.
#pragma once
#include "core/warp.cuh"

constexpr u64 GOLDEN = 0x9E3779B97F4A7C15ull;
constexpr int CERTAIN = 1 << 30;  // probabilities are integers out of this

// 64 random bits, which also serve as the key of a further stream.
STEP u64 draw(u64 key, u64 counter) {
    u64 z = key + (counter + 1) * GOLDEN;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ull;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBull;
    return z ^ (z >> 31);
}

// A number in 0..bound-1, from the upper half of a draw.
STEP int scaled(u32 bits, u32 bound) { return (u64)bits * bound >> 32; }
STEP int below(u64 key, u64 counter, u32 bound) { return scaled(draw(key, counter) >> 32, bound); }

// A number in 0..bound-1 from one of the four quarters of a draw, for a bound under 2**16.
STEP int quarter(u64 bits, int which, u32 bound) { return (u32)(bits >> 16 * which & 0xffff) * bound >> 16; }
