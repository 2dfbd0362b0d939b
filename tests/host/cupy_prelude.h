// What CuPy's own kernels need of CUDA, for g++. Those with barriers or shuffles get a fiber for each thread.
// They run apart from runtime.cpp, whose checks are for the project's kernels.
#include <math.h>
#include <ucontext.h>

#include <cassert>
#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <type_traits>
#include <utility>

#define __device__
#define __host__
#define __global__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define __shared__ static
#define __align__(n) __attribute__((aligned(n)))
#define __CUDA_ARCH__ 800

struct Index {
    unsigned x, y, z;
};
static Index threadIdx, blockIdx, blockDim, gridDim;
constexpr int warpSize = 32;

// CuPy's helpers name these types, and the package never uses them.
struct alignas(8) float2 { float x, y; };
struct alignas(16) double2 { double x, y; };
template <class T> struct complex { T real() const, imag() const; };

template <class A, class B>
using Common = std::enable_if_t<std::is_arithmetic_v<A> && std::is_arithmetic_v<B>, std::common_type_t<A, B>>;
template <class A, class B> Common<A, B> max(A a, B b) { return a < b ? b : a; }
template <class A, class B> Common<A, B> min(A a, B b) { return b < a ? b : a; }
template <class T> T atomicAdd(T* address, T more) { return std::exchange(*address, *address + more); }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __popcll(unsigned long long bits) { return __builtin_popcountll(bits); }
inline int __clz(unsigned bits) { return bits ? __builtin_clz(bits) : 32; }
inline float __int_as_float(int bits) { return __builtin_bit_cast(float, bits); }
inline double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }

namespace fibers {
enum State { READY, AT_WARP_BARRIER, AT_BLOCK_BARRIER, DONE };
constexpr int MOST = 1024, STACK_BYTES = 1 << 15;
static ucontext_t scheduler, contexts[MOST];
static State states[MOST];
static char shuffled[MOST][16];
static void (*body)(void**);
static void** arguments;

inline void wait(State state) {
    states[threadIdx.x] = state;
    swapcontext(&contexts[threadIdx.x], &scheduler);
}

// The threads that wait at the narrowest barrier go on first.
inline void run_block() {
    static char* stacks = static_cast<char*>(malloc(MOST * STACK_BYTES));
    for (unsigned t = 0; t < blockDim.x; ++t) {
        getcontext(&contexts[t]);
        contexts[t].uc_stack = {stacks + t * STACK_BYTES, 0, STACK_BYTES};
        makecontext(&contexts[t], [] { body(arguments), wait(DONE); }, 0);
        states[t] = READY;
    }
    for (State next = READY; next != DONE;) {
        for (threadIdx.x = 0; threadIdx.x < blockDim.x; ++threadIdx.x) {
            if (states[threadIdx.x] == next) swapcontext(&scheduler, &contexts[threadIdx.x]);
        }
        next = DONE;
        for (unsigned t = 0; t < blockDim.x; ++t) next = states[t] < next ? states[t] : next;
    }
}

template <class... A, size_t... I>
void call(void (*kernel)(A...), void** all, std::index_sequence<I...>) { kernel(*static_cast<std::remove_cv_t<A>*>(all[I])...); }
template <class... A>
void call(void (*kernel)(A...), void** all) { call(kernel, all, std::index_sequence_for<A...>()); }

inline int launch(void (*kernel)(void**), void** all, unsigned blocks, unsigned threads, bool threads_meet) {
    body = kernel, arguments = all, gridDim = {blocks, 1, 1}, blockDim = {threads, 1, 1};
    for (blockIdx.x = 0; blockIdx.x < blocks; ++blockIdx.x) {
        if (threads_meet) run_block();
        else for (threadIdx.x = 0; threadIdx.x < threads; ++threadIdx.x) body(all);
    }
    return 0;
}
}  // namespace fibers

inline void __syncthreads() { fibers::wait(fibers::AT_BLOCK_BARRIER); }
inline void __syncwarp(unsigned = ~0u) { fibers::wait(fibers::AT_WARP_BARRIER); }

template <class T>
T __shfl_sync(unsigned, T value, int lane, int = 32) {
    memcpy(fibers::shuffled[threadIdx.x], &value, sizeof value);
    __syncwarp();
    if (lane >= 0 && lane < 32) memcpy(&value, fibers::shuffled[threadIdx.x / 32 * 32 + lane], sizeof value);
    __syncwarp();
    return value;
}
template <class T> T __shfl_up_sync(unsigned mask, T value, int by, int = 32) { return __shfl_sync(mask, value, int(threadIdx.x % 32) - by); }
template <class T> T __shfl_down_sync(unsigned mask, T value, int by, int = 32) { return __shfl_sync(mask, value, threadIdx.x % 32 + by); }
template <class T> T __shfl_xor_sync(unsigned mask, T value, int by, int = 32) { return __shfl_sync(mask, value, threadIdx.x % 32 ^ by); }

#define EXPORT_KERNEL(name, threads_meet)                                                                 \
    extern "C" int launch_##name(void** all, unsigned blocks, unsigned threads, unsigned) {               \
        return fibers::launch([](void** all) { fibers::call(name, all); }, all, blocks, threads, threads_meet); \
    }
