// Runs a grid block by block, with a fiber for each thread. A lane runs until its next warp-wide call, and a
// warp until its next block barrier. Both take their turns in a forward, reversed or shuffled order.
//
// Kernels built with -fsanitize=thread report every load and store to the hooks at the end of this file. They
// fail the launch if two lanes touch a byte, one of them writing, with no __syncwarp in between; and likewise
// two warps and __syncthreads. As on a device, a shuffle or a ballot orders no memory.
#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <random>
#include <unordered_map>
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
constexpr int LANES = 32, MOST_WARPS = 16, FINISHED = -1;
constexpr size_t STACK_BYTES = 128 * 1024, ALL_STACKS = MOST_WARPS * LANES * STACK_BYTES;
enum Order { FORWARD, REVERSED, SHUFFLED };
enum Access { READ, WRITE, ATOMIC };
enum Fence { NONE, WARP_FENCE, BLOCK_FENCE };

// For each pair of bytes and each Access, a bit for every lane or warp that has touched it.
struct Touches {
    std::unordered_map<uintptr_t, std::array<unsigned, 3>> by;

    bool conflicts(uintptr_t byte, Access access, int who) {
        auto& touch = by[byte];
        const unsigned rivals = touch[WRITE] | (access != READ ? touch[READ] : 0) | (access != ATOMIC ? touch[ATOMIC] : 0);
        touch[access] |= 1u << who;
        return rivals & ~(1u << who);
    }
    void forget() {
        if (!by.empty()) by = {};
    }
};

Context scheduler, fibers[MOST_WARPS][LANES];
char* stacks;
int lines[LANES], running = -1, order_kind = SHUFFLED;
Fence fence;
unsigned long long offered[LANES], agreed[LANES];
unsigned grid, block, this_block, this_warp;
char* shared;
void (*kernel_body)(void**);
void** kernel_arguments;
std::mt19937 shuffler(1);
Touches among_lanes, among_warps;
}  // namespace

extern "C" {
char failure[200];
long long traced_accesses;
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
    switch_stack(&fibers[this_warp][running], &scheduler);
}

void lane_main() {
    if (this_warp * LANES + running < block) kernel_body(kernel_arguments);
    wait_for_warp(FINISHED, 0xffffffffu, 0);
}

void take_turns(int* order, int count) {
    std::iota(order, order + count, 0);
    if (order_kind == REVERSED) std::reverse(order, order + count);
    if (order_kind == SHUFFLED) std::shuffle(order, order + count, shuffler);
}

// Returns the line of the block barrier at which the warp stopped, or FINISHED.
int run_warp() {
    int order[LANES];
    do {
        take_turns(order, LANES);
        fence = NONE;
        for (int lane : order) switch_stack(&scheduler, &fibers[this_warp][running = lane]);
        running = -1;
        for (int line : lines) {
            if (line != lines[0]) fail("lanes diverged at a warp-wide call (lines)", lines[0], line);
        }
        std::copy(offered, offered + LANES, agreed);
        if (fence != NONE) among_lanes.forget();
    } while (lines[0] != FINISHED && fence != BLOCK_FENCE && !failure[0]);
    among_lanes.forget();
    return lines[0];
}

void run_block() {
    const int warps = (block + LANES - 1) / LANES;
    for (int at = 0; at < warps * LANES; ++at) {
        prepare(&fibers[at / LANES][at % LANES], stacks + at * STACK_BYTES, STACK_BYTES, lane_main);
    }
    for (int order[MOST_WARPS], met = 0; met != FINISHED && !failure[0]; among_warps.forget()) {
        take_turns(order, warps);
        for (int turn = 0; turn < warps && !failure[0]; ++turn) {
            this_warp = order[turn];
            const int line = run_warp();
            if (turn && line != met) fail("warps diverged at a block barrier (lines)", met, line);
            met = line;
        }
    }
}

void trace(const void* address, size_t bytes, Access access) {
    const uintptr_t first = reinterpret_cast<uintptr_t>(address);
    if (running < 0 || first - reinterpret_cast<uintptr_t>(stacks) < ALL_STACKS) return;
    ++traced_accesses;
    for (uintptr_t byte = first; byte < first + bytes; byte += 2) {
        if (among_lanes.conflicts(byte, access, running)) fail("a race between lanes (after line, bytes)", lines[running], bytes);
        if (among_warps.conflicts(byte, access, this_warp)) fail("a race between warps (after line, bytes)", lines[running], bytes);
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
unsigned atomic_and(unsigned* address, unsigned bits) { return update(address, *address & bits); }
int atomic_add(int* address, int value) { return update(address, *address + value); }
int atomic_min(int* address, int value) { return update(address, std::min(*address, value)); }

void barrier(int line, bool whole_block) {
    fence = whole_block ? BLOCK_FENCE : WARP_FENCE;
    wait_for_warp(line, 0xffffffffu, 0);
}

const unsigned long long* gather(int line, unsigned mask, unsigned long long value) {
    wait_for_warp(line, mask, value);
    return agreed;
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
    if (!stacks) stacks = static_cast<char*>(aligned_alloc(64, ALL_STACKS));
    kernel_body = body, kernel_arguments = arguments, grid = blocks, block = threads;
    failure[0] = 0;
    for (this_block = 0; this_block < grid && !failure[0]; ++this_block) {
        std::vector<char> memory(shared_bytes, 0x5b);  // a device does not clear it either
        shared = memory.data();
        run_block();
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
