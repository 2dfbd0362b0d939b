// What the translated headers of this folder stand on. Twin of cpu_fallback/day/warp.py.
#pragma once
#include "core/rng.cuh"
#include "core/team.cuh"
#include "day/constants.cuh"
#include "rules/rules.cuh"

#define ROUTINE static __device__ __noinline__
#define ROLLED _Pragma("unroll 1")

// The day operators only read the instance and their inputs, but have one type for all pointers to words.
template <class T>
STEP T* offset(const T* base, i64 count) { return const_cast<T*>(base) + count; }

STEP double from_bits(i64 bits) { return __longlong_as_double(bits); }
STEP i64 least(i64 value) { return warp_min(value); }

// The first lane does the work, after the others have read what it may change. All get its result.
template <class Work>
STEP i64 alone(Work work) {
    __syncwarp();
    const i64 result = lane() == 0 ? work() : 0;
    __syncwarp();
    return from_lane(result, 0);
}

// The scratch memory of a warp, all of which is global; and that of a thread, where each has a row of its own.
STEP i64* warp_memory(const Launch& launch) { return Arena(launch).take_global<i64>(0); }
STEP i64* thread_memory(const Launch& launch) { return warp_memory(launch) + lane() * (launch.global_bytes / 8 / WARP); }
