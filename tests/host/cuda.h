// The part of CUDA C++ that the kernels use, for g++. runtime.cpp gives each thread a fiber.
#pragma once
#include <cmath>
#include <cstring>
#include <tuple>
#include <type_traits>
#include <utility>

#define __device__
#define __global__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define DYNAMIC_SHARED(name) char* name = host::shared_memory()
#define UNTRACED __attribute__((no_sanitize_thread))

namespace host {
struct Index {
    unsigned x;
};
unsigned thread_index();
unsigned block_index();
unsigned block_size();
unsigned grid_size();
char* shared_memory();
unsigned atomic_or(unsigned* address, unsigned bits);
unsigned atomic_and(unsigned* address, unsigned bits);
int atomic_add(int* address, int value);
int atomic_min(int* address, int value);

// Each waits for the whole warp, and fails the launch unless every lane arrives from the same line.
void barrier(int line, bool whole_block);
const unsigned long long* gather(int line, unsigned mask, unsigned long long value);
unsigned long long shuffle(int line, unsigned mask, unsigned long long value, int source);
unsigned lanes_with(int line, unsigned mask, unsigned long long value, unsigned long long wanted);

int launch(void (*body)(void**), void** arguments, unsigned grid, unsigned block, unsigned shared_bytes);

template <class T>
T shuffle_any(int line, unsigned mask, T value, int source) {
    static_assert(sizeof(T) >= 4 && (std::is_integral_v<T> || std::is_same_v<T, double>), "CUDA shuffles 32-bit and 64-bit values");
    if constexpr (std::is_same_v<T, double>) return __builtin_bit_cast(double, shuffle_any(line, mask, __builtin_bit_cast(long long, value), source));
    else return (T)shuffle(line, mask, (unsigned long long)value, source);
}

template <class T, class Combine>
UNTRACED T reduce(int line, unsigned mask, T value, Combine combine) {
    static_assert(std::is_integral_v<T> && sizeof(T) == 4, "CUDA reduces 32-bit values");
    const unsigned long long* all = gather(line, mask, value);
    T result = all[0];
    for (int lane = 1; lane < 32; ++lane) result = combine(result, (T)all[lane]);
    return result;
}

inline int lane() { return thread_index() % 32; }

template <class T>
UNTRACED T argument(void** arguments, std::size_t at) {
    T value;
    std::memcpy(&value, arguments[at], sizeof(T));
    return value;
}

template <class... A, std::size_t... I>
void call(void (*kernel)(A...), void** arguments, std::index_sequence<I...>) {
    kernel(argument<A>(arguments, I)...);
}

template <class... A>
void call(void (*kernel)(A...), void** arguments) {
    call(kernel, arguments, std::index_sequence_for<A...>());
}

template <class T>
constexpr int pointee_size() {
    if constexpr (std::is_pointer_v<T>) return sizeof(std::remove_pointer_t<T>);
    return 0;
}

// For each parameter its size, and the size of what it points to (0 if it is no pointer).
template <class... A>
int describe(void (*)(A...), int* out) {
    ((*out++ = sizeof(A), *out++ = pointee_size<A>()), ...);
    return sizeof...(A);
}
}  // namespace host

#define EXPORT_KERNEL(name)                                                                           \
    extern "C" int describe_##name(int* out) { return host::describe(name, out); }                    \
    extern "C" int launch_##name(void** arguments, unsigned grid, unsigned block, unsigned shared) {  \
        return host::launch([](void** all) { host::call(name, all); }, arguments, grid, block, shared); \
    }

#define threadIdx (host::Index{host::thread_index()})
#define blockIdx (host::Index{host::block_index()})
#define blockDim (host::Index{host::block_size()})
#define gridDim (host::Index{host::grid_size()})

#define __syncwarp() host::barrier(__LINE__, false)
#define __syncthreads() host::barrier(__LINE__, true)
#define __reduce_add_sync(mask, value) host::reduce(__LINE__, mask, value, [](unsigned a, unsigned b) { return a + b; })
#define __reduce_min_sync(mask, value) host::reduce(__LINE__, mask, value, [](auto a, auto b) { return b < a ? b : a; })
#define __shfl_sync(mask, value, source) host::shuffle_any(__LINE__, mask, value, source)
#define __shfl_xor_sync(mask, value, gap) host::shuffle_any(__LINE__, mask, value, host::lane() ^ (gap))
#define __shfl_up_sync(mask, value, gap) \
    host::shuffle_any(__LINE__, mask, value, host::lane() < (gap) ? host::lane() : host::lane() - (gap))
#define __shfl_down_sync(mask, value, gap) \
    host::shuffle_any(__LINE__, mask, value, host::lane() + (gap) > 31 ? host::lane() : host::lane() + (gap))
#define __ballot_sync(mask, vote) host::lanes_with(__LINE__, mask, (bool)(vote), 1)
#define __match_any_sync(mask, value) host::lanes_with(__LINE__, mask, value, value)

template <class T>
T __ldg(const T* address) { return *address; }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __popcll(unsigned long long bits) { return __builtin_popcountll(bits); }
inline int __ffs(unsigned bits) { return __builtin_ffs(bits); }
inline int __clz(unsigned bits) { return bits ? __builtin_clz(bits) : 32; }
inline unsigned __brev(unsigned bits) {
    unsigned reversed = 0;
    for (int k = 0; k < 32; ++k) reversed |= (bits >> k & 1) << (31 - k);
    return reversed;
}
inline unsigned atomicOr(unsigned* address, unsigned bits) { return host::atomic_or(address, bits); }
inline unsigned atomicAnd(unsigned* address, unsigned bits) { return host::atomic_and(address, bits); }
inline int atomicAdd(int* address, int value) { return host::atomic_add(address, value); }
inline int atomicMin(int* address, int value) { return host::atomic_min(address, value); }
inline long long __double_as_longlong(double value) { return __builtin_bit_cast(long long, value); }
inline double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }
inline float __int_as_float(int bits) { return __builtin_bit_cast(float, bits); }
using std::fabs, std::floor, std::rint, std::sqrt;
