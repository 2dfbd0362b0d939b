// Runs a grid warp by warp, with a fiber for each lane. A lane runs until its next warp-wide call.
//
// Kernels built with -fsanitize=thread report every load and store to the hooks at the end of this file.
// They count traffic, and fail the launch if two lanes touch a byte, one of them writing, with no
// __syncwarp in between. As on a device, a shuffle or a ballot orders no memory.
#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <random>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "cuda.h"

#if defined(__x86_64__)
using Context = void*;
extern "C" void switch_stack(Context* from, Context* to);
asm(".text\n.type switch_stack, @function\nswitch_stack:\n"
    "push %rbp\npush %rbx\npush %r12\npush %r13\npush %r14\npush %r15\n"
    "mov %rsp, (%rdi)\nmov (%rsi), %rsp\n"
    "pop %r15\npop %r14\npop %r13\npop %r12\npop %rbx\npop %rbp\nret\n");

static void prepare(Context* context, char* stack, size_t size, void (*start)()) {
    void** top = reinterpret_cast<void**>(stack + size);
    top[-1] = nullptr;
    top[-2] = reinterpret_cast<void*>(start);
    *context = top - 8;
}
#else
#include <ucontext.h>
using Context = ucontext_t;
static void switch_stack(Context* from, Context* to) { swapcontext(from, to); }

static void prepare(Context* context, char* stack, size_t size, void (*start)()) {
    getcontext(context);
    context->uc_stack = {stack, 0, size};
    makecontext(context, start, 0);
}
#endif

namespace {
constexpr int LANES = 32, FINISHED = -1;
constexpr size_t STACK_BYTES = 128 * 1024;
enum Order { FORWARD, REVERSED, SHUFFLED };
enum Access { READ, WRITE, ATOMIC };

struct Touch {
    unsigned lanes[3];  // by Access
};

Context scheduler, fibers[LANES];
char* stacks;
int lines[LANES], running = -1, order_kind = SHUFFLED;
bool at_barrier;
unsigned long long offered[LANES], agreed[LANES];
unsigned grid, block, this_block, this_warp, shared_size;
char* shared;
void (*kernel_body)(void**);
void** kernel_arguments;
std::mt19937 shuffler(1);
std::unordered_map<uintptr_t, Touch> touched;
std::unordered_set<uintptr_t> sectors;
long long accesses[LANES];
}  // namespace

extern "C" {
char failure[200];
// Since they were last cleared: bytes of shared and of global memory, bytes in the distinct 32-byte global
// sectors of each warp, accesses by all lanes, 32 times the busiest lane's accesses, warp-wide calls.
long long counters[6];
void set_lane_order(int kind) { order_kind = kind; }
}

namespace {
void fail(const char* what, long long a, long long b) {
    if (!failure[0]) snprintf(failure, sizeof failure, "%s (%lld, %lld)", what, a, b);
}

void wait_for_warp(int line, unsigned mask, unsigned long long value) {
    if (mask != 0xffffffffu) fail("a partial mask (line, mask)", line, mask);
    lines[running] = line;
    offered[running] = value;
    switch_stack(&fibers[running], &scheduler);
}

void lane_main() {
    if (this_warp * LANES + running < block) kernel_body(kernel_arguments);
    wait_for_warp(FINISHED, 0xffffffffu, 0);
}

void forget_touches() {
    if (!touched.empty()) touched = {};
}

void run_warp() {
    int order[LANES];
    std::iota(order, order + LANES, 0);
    if (order_kind == REVERSED) std::reverse(order, order + LANES);
    for (int lane = 0; lane < LANES; ++lane) prepare(&fibers[lane], stacks + lane * STACK_BYTES, STACK_BYTES, lane_main);
    do {
        if (order_kind == SHUFFLED) std::shuffle(order, order + LANES, shuffler);
        at_barrier = false;
        for (int lane : order) switch_stack(&scheduler, &fibers[running = lane]);
        running = -1;
        for (int line : lines) {
            if (line != lines[0]) fail("lanes diverged at a warp-wide call (lines)", lines[0], line);
        }
        std::copy(offered, offered + LANES, agreed);
        counters[3] += std::accumulate(accesses, accesses + LANES, 0ll);
        counters[4] += LANES * *std::max_element(accesses, accesses + LANES);
        counters[5] += 1;
        std::fill(accesses, accesses + LANES, 0);
        if (at_barrier) forget_touches();
    } while (lines[0] != FINISHED && !failure[0]);
    forget_touches();
    counters[2] += 32 * sectors.size();
    sectors.clear();
}

void trace(const void* address, size_t bytes, Access access) {
    const uintptr_t first = reinterpret_cast<uintptr_t>(address);
    if (running < 0 || first - reinterpret_cast<uintptr_t>(stacks) < LANES * STACK_BYTES) return;
    const bool is_shared = first - reinterpret_cast<uintptr_t>(shared) < shared_size;
    counters[is_shared ? 0 : 1] += bytes;
    accesses[running] += 1;
    if (!is_shared) sectors.insert(first / 32);
    for (uintptr_t byte = first; byte < first + bytes; byte += 2) {
        Touch& touch = touched[byte];
        unsigned rivals = touch.lanes[WRITE];
        if (access != READ) rivals |= touch.lanes[READ];
        if (access != ATOMIC) rivals |= touch.lanes[ATOMIC];
        if (rivals & ~(1u << running)) fail("a race between lanes (after line, bytes)", lines[running], bytes);
        touch.lanes[access] |= 1u << running;
    }
}

bool tracing;

template <class T>
T update(T* address, T value) {
    if (tracing) trace(address, sizeof(T), ATOMIC);
    return std::exchange(*address, value);
}
}  // namespace

namespace host {
unsigned thread_index() { return this_warp * LANES + running; }
unsigned block_index() { return this_block; }
unsigned block_size() { return block; }
unsigned grid_size() { return grid; }
char* shared_memory() { return shared; }
unsigned atomic_or(unsigned* address, unsigned bits) { return update(address, *address | bits); }
int atomic_min(int* address, int value) { return update(address, std::min(*address, value)); }
unsigned long long atomic_add(unsigned long long* address, unsigned long long value) { return update(address, *address + value); }

void barrier(int line) {
    at_barrier = true;
    wait_for_warp(line, 0xffffffffu, 0);
}

unsigned long long shuffle(int line, unsigned mask, unsigned long long value, int source) {
    if (source < 0 || source >= LANES) fail("a shuffle from no lane (line, source)", line, source);
    wait_for_warp(line, mask, value);
    return agreed[source & (LANES - 1)];
}

unsigned lanes_with(int line, unsigned mask, unsigned long long value, unsigned long long wanted) {
    wait_for_warp(line, mask, value);
    unsigned bits = 0;
    for (int lane = 0; lane < LANES; ++lane) bits |= unsigned(agreed[lane] == wanted) << lane;
    return bits;
}

int launch(void (*body)(void**), void** arguments, unsigned blocks, unsigned threads, unsigned shared_bytes) {
    if (!stacks) stacks = static_cast<char*>(aligned_alloc(64, LANES * STACK_BYTES));
    kernel_body = body, kernel_arguments = arguments, grid = blocks, block = threads, shared_size = shared_bytes;
    failure[0] = 0;
    for (this_block = 0; this_block < grid && !failure[0]; ++this_block) {
        std::vector<char> memory(shared_bytes, 0x5b);  // a device does not clear it either
        shared = memory.data();
        for (this_warp = 0; this_warp < (block + LANES - 1) / LANES && !failure[0]; ++this_warp) run_warp();
    }
    return failure[0] != 0;
}
}  // namespace host

#define HOOKS(bytes)                                                             \
    void __tsan_read##bytes(void* address) { trace(address, bytes, READ); }      \
    void __tsan_write##bytes(void* address) { trace(address, bytes, WRITE); }

extern "C" {
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
void __tsan_read_range(void* address, size_t bytes) { trace(address, bytes, READ); }
void __tsan_write_range(void* address, size_t bytes) { trace(address, bytes, WRITE); }
void __tsan_init() { tracing = true; }
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
}
