// Warp-level building blocks. Every kernel gives one warp a whole row, so none needs a block barrier.
// All 32 lanes must call a function here together, and all of them hold its result.
#pragma once

#ifdef __CUDACC_RTC__
#pragma nv_diag_suppress 177  // no kernel uses every helper
#endif

using i16 = short;
using u16 = unsigned short;
using u32 = unsigned int;
using i64 = long long;
using u64 = unsigned long long;

#define STEP static __device__ __forceinline__
#ifndef RESIDENT_BLOCKS
#define RESIDENT_BLOCKS 8  // which leaves 64 registers a thread, and fills half of the largest SM
#endif
#define KERNEL extern "C" __global__ void __launch_bounds__(128, RESIDENT_BLOCKS)
#ifndef DYNAMIC_SHARED
#define DYNAMIC_SHARED(name) extern __shared__ __align__(8) char name[]
#endif

constexpr int WARP = 32;
constexpr u32 ALL_LANES = 0xffffffffu;

// A C-contiguous two-dimensional array.
template <class T>
struct Rows {
    T* data;
    i64 width;
    __device__ T* operator[](i64 row) const { return data + row * width; }
};

// The rows of one launch, and how much scratch memory each warp has.
struct Launch {
    i64 first, last;
    char* global;
    i64 shared_bytes, global_bytes;
};

STEP int lane() { return threadIdx.x % WARP; }
STEP u32 lanes_before() { return (1u << lane()) - 1; }
STEP i64 warp_index() { return (i64)blockIdx.x * (blockDim.x / WARP) + threadIdx.x / WARP; }
STEP i64 warp_count() { return (i64)gridDim.x * (blockDim.x / WARP); }

#define FOR_EACH_ROW(index, launch) \
    for (i64 index = (launch).first + warp_index(); index < (launch).last; index += warp_count())
#define FOR_LANES(at, begin, end) for (int at = (begin) + lane(); at < (end); at += WARP)

template <class T> STEP T lesser(T a, T b) { return b < a ? b : a; }
template <class T> STEP T greater(T a, T b) { return a < b ? b : a; }

// One warp's scratch memory. An array goes to shared memory if it still fits and to global memory if not,
// so take the busiest first. The back end sizes both from its own list of the same arrays.
struct Arena {
    char *shared, *global;
    i64 shared_left;

    __device__ explicit Arena(const Launch& launch) {
        DYNAMIC_SHARED(block_memory);
        shared = block_memory + threadIdx.x / WARP * launch.shared_bytes;
        global = launch.global + warp_index() * launch.global_bytes;
        shared_left = launch.shared_bytes;
    }

    template <class T>
    __device__ T* take(i64 count) {
        const i64 bytes = (count * (i64)sizeof(T) + 7) / 8 * 8;
        if (bytes <= shared_left) {
            shared_left -= bytes;
            return reinterpret_cast<T*>((shared += bytes) - bytes);
        }
        return reinterpret_cast<T*>((global += bytes) - bytes);
    }
};

STEP u32 ballot(bool vote) { return __ballot_sync(ALL_LANES, vote); }
STEP int lowest_bit(u32 bits) { return __ffs(bits) - 1; }
STEP int highest_bit(u32 bits) { return 31 - __clz(bits); }

template <class T>
STEP T from_lane(T value, int source) { return __shfl_sync(ALL_LANES, value, source); }

template <class T>
STEP T warp_sum(T value) {
    for (int gap = WARP / 2; gap; gap /= 2) value += __shfl_xor_sync(ALL_LANES, value, gap);
    return value;
}

template <class T>
STEP T warp_min(T value) {
    for (int gap = WARP / 2; gap; gap /= 2) value = lesser(value, __shfl_xor_sync(ALL_LANES, value, gap));
    return value;
}

template <class T>
STEP T warp_max(T value) { return -warp_min(-value); }

// Each lane gets the sum over itself and the lanes before it.
template <class T>
STEP T running_sum(T value) {
    for (int gap = 1; gap < WARP; gap *= 2) {
        const T earlier = __shfl_up_sync(ALL_LANES, value, gap);
        if (lane() >= gap) value += earlier;
    }
    return value;
}

// Whether this lane holds the first of the warp's copies of `value`.
STEP bool is_first_with(int value) { return !(__match_any_sync(ALL_LANES, value) & lanes_before()); }

// These three finish with a barrier, so their writes are visible to every lane.
template <class T>
STEP void fill(T* values, int begin, int end, T value) {
    FOR_LANES(at, begin, end) values[at] = value;
    __syncwarp();
}

template <class T, class U>
STEP void copy(T* target, const U* source, int count) {
    FOR_LANES(at, 0, count) target[at] = source[at];
    __syncwarp();
}

// As memmove.
template <class T>
STEP void move(T* values, int target, int source, int count) {
    for (int done = lane(); done - lane() < count; done += WARP) {
        const int at = target < source ? done : count - 1 - done;
        const T value = done < count ? values[source + at] : T();
        __syncwarp();
        if (done < count) values[target + at] = value;
    }
    __syncwarp();
}

STEP int bitset_words(int bits) { return bits / 32 + 1; }
STEP bool test_bit(const u32* bits, int at) { return bits[at / 32] >> (at % 32) & 1; }
STEP void set_bit(u32* bits, int at) { atomicOr(&bits[at / 32], 1u << (at % 32)); }
