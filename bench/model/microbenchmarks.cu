// Kernels that are as simple as those which gpu-benches timed on a real A100. bench/calibration.py runs them.
using u64 = unsigned long long;

// One warp, all lanes alike, follows pointers round a buffer.
extern "C" __global__ void chase(const u64* start, long long loads, u64* end) {
    const u64* at = start;
#pragma unroll 8
    for (int k = 0; k < (int)loads; ++k) at = reinterpret_cast<const u64*>(__ldg(at));
    *end = reinterpret_cast<u64>(at);
}

// A block of 256 threads sums a buffer again and again, neighbours reading neighbours. It has `rows` of 256 words.
extern "C" __global__ void sum(const unsigned* words, long long rows, long long reads, unsigned* totals) {
    constexpr int UNROLLED = 32;
    unsigned total = 0;
#pragma unroll 1
    for (int done = 0, row = 0; done < (int)reads; done += UNROLLED, row += UNROLLED) {
        if (row >= (int)rows) row = 0;
        const unsigned* own = words + 256 * (row + UNROLLED > (int)rows ? (int)rows - UNROLLED : row) + threadIdx.x;
#pragma unroll
        for (int k = 0; k < UNROLLED; ++k) total += own[256 * k];
    }
    totals[threadIdx.x] = total;
}

// A thread for each double.
#define STREAM(name) extern "C" __global__ void name(double* a, const double* b, const double* c)
#define OWN (blockIdx.x * blockDim.x + threadIdx.x)
STREAM(init) { a[OWN] = 0.25; }
STREAM(read) { if (b[OWN] == -1) a[OWN] = 0; }
STREAM(scale) { a[OWN] = 1.5 * b[OWN]; }
STREAM(triad) { a[OWN] = 1.5 * b[OWN] + c[OWN]; }
