// Warp-level building blocks. A kernel gives one warp a whole row, or else a block: a team (team.cuh).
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
#define TEAM_KERNEL extern "C" __global__ void __launch_bounds__(512, 1)  // 128 registers a thread
#ifndef DYNAMIC_SHARED
#define DYNAMIC_SHARED(name) extern __shared__ __align__(16) char name[]
#endif

constexpr int WARP = 32;
constexpr u32 ALL_LANES = 0xffffffffu;
constexpr int LARGEST_TEAM = 16;
constexpr int MOST = 0x7fffffff;

// A C-contiguous two-dimensional array.
template <class T>
struct Rows {
    T* data;
    i64 width;
    __device__ T* operator[](i64 row) const { return data + row * width; }
};

struct Member;

// The rows of one launch, and how much scratch memory each warp has.
struct Launch {
    i64 first, last;
    char* global;
    i64 shared_bytes, global_bytes;
    i64 tiled;  // whether that includes a tile of distances (tile.cuh)
    i64 moves;  // after weighing this many, a warp may leave its long work to another launch
    u32* unfinished;  // and then says so here
    const Member* members;  // the instances of a batch (problem.cuh)
    i64 rows_each;
};

STEP int lane() { return threadIdx.x % WARP; }
STEP u32 lanes_before() { return (1u << lane()) - 1; }
STEP i64 warp_index() { return (i64)blockIdx.x * (blockDim.x / WARP) + threadIdx.x / WARP; }
STEP i64 warp_count() { return (i64)gridDim.x * (blockDim.x / WARP); }

#define FOR_EACH_ROW(index, launch) \
    for (i64 index = (launch).first + warp_index(); index < (launch).last; index += warp_count())
#define FOR_EACH_ROW_BY_THREAD(index, launch) \
    for (i64 index = (launch).first + warp_index() * WARP + lane(); index < (launch).last; index += warp_count() * WARP)
// Most of these loops have one turn, so unrolling would only lengthen the way into them.
#define FOR_LANES(at, begin, end) _Pragma("unroll 1") for (int at = (begin) + lane(); at < (end); at += WARP)
#define FOR_THREADS(at, begin, end) _Pragma("unroll 1") for (int at = (begin) + threadIdx.x; at < (end); at += blockDim.x)

template <class T> STEP T lesser(T a, T b) { return b < a ? b : a; }
template <class T> STEP T greater(T a, T b) { return a < b ? b : a; }

// Hides a value from the compiler, which would else keep all that follows from it in registers across a loop.
STEP int afresh(int value) {
    asm volatile("" : "+r"(value));
    return value;
}

STEP int team_size() { return afresh(blockDim.x) / WARP; }
STEP int worker() { return threadIdx.x / WARP; }

// The scratch memory of one warp, or of `warps` in a row. An array goes to shared memory if it still fits and
// to global memory if not, so take the busiest first. The back end sizes both from its own list of the arrays.
struct Arena {
    char *shared, *global;
    int shared_left;

    __device__ explicit Arena(const Launch& launch, int warps = 1) {
        DYNAMIC_SHARED(block_memory);
        const int first = afresh(warps == 1 ? threadIdx.x / WARP : 0);
        shared = block_memory + first * (int)launch.shared_bytes;
        global = launch.global + ((i64)blockIdx.x * (blockDim.x / WARP) + first) * launch.global_bytes;
        shared_left = afresh(warps * launch.shared_bytes);
    }

    __device__ explicit Arena(void* only_global) : shared(nullptr), global(static_cast<char*>(only_global)), shared_left(0) {}

    template <class T>
    __device__ T* take_global(i64 count) {
        const i64 bytes = (count * (i64)sizeof(T) + 15) & -16;
        return reinterpret_cast<T*>((global += bytes) - bytes);
    }

    template <class T>
    __device__ T* take(i64 count) {
        const i64 bytes = (count * (i64)sizeof(T) + 15) & -16;
        if (bytes > shared_left) return take_global<T>(count);
        shared_left -= bytes;
        return reinterpret_cast<T*>((shared += bytes) - bytes);
    }
};

STEP u32 ballot(bool vote) { return __ballot_sync(ALL_LANES, vote); }
STEP int lowest_bit(u32 bits) { return __ffs(bits) - 1; }
STEP int highest_bit(u32 bits) { return 31 - __clz(bits); }

template <class T>
STEP T from_lane(T value, int source) { return __shfl_sync(ALL_LANES, value, source); }

// Numbers and pointers that all lanes agree on and seldom need. Lane k keeps the k-th, so all share two registers.
struct Shelf {
    i64 own;
    template <class T> __device__ void put(int k, T value) { own = lane() == k ? (i64)value : own; }
    template <class T = i64> __device__ T get(int k) const { return (T)from_lane(own, k); }
};

#if __CUDA_ARCH__ >= 800
STEP int warp_sum(int value) { return __reduce_add_sync(ALL_LANES, value); }
STEP int warp_min(int value) { return __reduce_min_sync(ALL_LANES, value); }

STEP i64 warp_sum(i64 value) {
    const u64 low = warp_sum((int)value & 0x3fffff), middle = warp_sum((int)(value >> 22) & 0x3fffff);
    return low + (middle << 22) + ((u64)warp_sum((int)(value >> 44)) << 44);
}

STEP i64 warp_min(i64 value) {
    const int high = warp_min((int)(value >> 32));
    return (u64)high << 32 | __reduce_min_sync(ALL_LANES, value >> 32 == high ? (u32)value : ~0u);
}
#else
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
#endif

template <class T>
STEP T warp_max(T value) { return -warp_min(-value); }

// The least `value` among the lanes that have `tied`. There must be one, and seldom are there more.
STEP int least_among(int value, bool tied) {
    const u32 votes = ballot(tied);
    return votes & (votes - 1) ? warp_min(tied ? value : MOST) : from_lane(value, highest_bit(votes));
}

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
// Calls put(k, at) for the k-th `at` below `end` that is `wanted`, and returns their number.
template <class Wanted, class Put>
STEP int compact(int end, Wanted wanted, Put put) {
    int count = 0, at = lane();
#pragma unroll 1
    do {
        const bool is_listed = at < end && wanted(at);
        const u32 listing = ballot(is_listed);
        if (is_listed) put(count + __popc(listing & lanes_before()), at);
        count += __popc(listing);
    } while ((at += WARP) - lane() < end);
    __syncwarp();
    return count;
}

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

STEP int bitset_words(int bits) { return bits / 32 + 1; }
STEP bool test_bit(const u32* bits, int at) { return bits[at >> 5] >> (at & 31) & 1; }
STEP void set_bit(u32* bits, int at) { atomicOr(&bits[at >> 5], 1u << (at & 31)); }
STEP void clear_bits(u32* bits, int at, u32 which) { atomicAnd(&bits[at >> 5], ~(which << (at & 31))); }
