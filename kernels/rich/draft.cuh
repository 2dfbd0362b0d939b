// What one warp's step would change in the kept plan: its own copies of the routes that it has touched.
// Twin of cpu_fallback/rich/draft.py. Every function is for the whole warp.
#pragma once
#include "core/dice.cuh"
#include "core/team.cuh"
#include "rich/plan.cuh"

constexpr int MOST_QUEUED = WARP, MOST_ROUTES = 16;
constexpr int SLACK = 3;           // cells that a route's first copy has to spare; a second has room for the whole queue
constexpr int MOST_IN_SHARED = 512;  // cells of a draft
constexpr int TAKEN_OUT = 0xffff;
constexpr int GAP_FAULT = 1 << 16;  // among a plan's faults, a missing road counts as this many missing customers

enum { MANNER = 1, LOTS, MOVE = 4, VEHICLE, SIZES, FIRST_GUEST, INVITED = 24 };  // a step's further draws

// What the steps of a round have in common, on a Shelf. cpu_fallback/rich/draft.py explains them as a Setting.
enum { WEIGHT, GAP_WEIGHT, FAULTS, EMPTY, LONGEST, MEAN_EDGE, BONUS, HAS_PRIZES, HARDNESS, SPARE, LABELS, MEMBERS, SETTING };

// A warp's own memory.
struct Draft {
    u16* where;  // for each node: its cell, TAKEN_OUT, or 0 if it is as in the plan. The head of each copy follows
    char *near_cells, *far_cells;  // the first cells are in shared memory
    int near_count;
    int first_record;
    // The customers to place, each with its old slot + 1 in the upper half. They lie before `where`, which saves a pointer.
    __device__ int* queue() const { return reinterpret_cast<int*>(where) - MOST_QUEUED; }
};

// Every lane holds the same, except where it says otherwise.
struct Step {
    i64 added;  // to the plan's cost and prices
    int touched, queued, cells;
    // Lane k: of the k-th route that the step has touched. Halves of words leave registers for the offers.
    int slot : 16, was : 16;  // the second is the type that it has in the plan, or -1 if it is empty there
    u32 first : 16, capacity : 16;
    int kind : 16, size : 16;
    int gaps;
    i64 price;  // its cost, with the price of its missing roads
    int entry;  // lane k: the k-th of the queue, once that is in order
    __device__ int held() const { return size ? kind : -1; }
};

// All that a step reads.
struct Scene {
    const Problem& p;
    const Rules& rules;
    const Plan& plan;
    const Draft& draft;
    const Near& near;
    const Shelf& setting;
    const Dice& dice;
};

STEP Members members_of(const Shelf& setting, bool tiled) { return {setting.get<const u16*>(LABELS), setting.get<int>(MEMBERS), tiled}; }
STEP int head_entry(const Scene& s, int k) { return s.p.n + 1 + k; }
STEP Route& record_of(const Scene& s, int k) { return route_at(s.rules, s.plan, s.draft.first_record + k); }
STEP i64 gap_weight(const Scene& s) { return s.p.missing_roads ? s.setting.get(GAP_WEIGHT) : 0; }

STEP Cells draft_cells(const Scene& s, int first) {
    return Cells{first < s.draft.near_count ? s.draft.near_cells : s.draft.far_cells, s.plan.cells.bytes}.from(first);
}

STEP Cells cells_of(const Scene& s, const Step& step, int k) { return draft_cells(s, from_lane<int>(step.first, k)); }

STEP Step begin_step(const Scene& s) {
    struct alignas(16) Entries {
        i64 low, high;
    };
    __syncwarp();
    FOR_LANES(at, 0, (head_entry(s, MOST_ROUTES) + 7) / 8) reinterpret_cast<Entries*>(s.draft.where)[at] = {};
    __syncwarp();
    return {0, 0, 0, 1, -1, -1};
}

// Takes a route of the plan into the step, as yet without cells. Returns its number there.
STEP int touch(const Scene& s, Step& step, int slot) {
    if (lane() == step.touched) {
        const Slot& kept = s.plan.slot(slot);
        step.slot = slot, step.kind = route_at(s.rules, s.plan, slot).kind, step.size = kept.size, step.gaps = kept.gaps;
        step.was = step.held(), step.price = kept.cost;
    }
    const i64 weight = gap_weight(s);
    if (lane() == step.touched) step.price += weight * step.gaps;
    return step.touched++;
}

// New cells for the k-th route. None lie partly in shared memory.
STEP Cells allocate(const Scene& s, Step& step, int k, int count) {
    const int first = step.cells < s.draft.near_count && step.cells + count > s.draft.near_count ? s.draft.near_count : step.cells;
    if (lane() == k) step.first = s.draft.where[head_entry(s, k)] = first, step.capacity = count;
    step.cells = first + count;
    return draft_cells(s, first);
}

STEP void trace_copy(const Scene& s, const Step& step, int k, const Cells& cells, int size) {
    const Route route = {u16(from_lane<int>(step.kind, k)), 0, u16(from_lane<int>(step.slot, k)), u16(from_lane<int>(step.first, k))};
    trace(s.p, s.rules, s.plan, cells, size, s.draft.first_record + k, route, s.draft.where);
}

// After any change of the k-th route's stops or of its type.
STEP void retrace(const Scene& s, Step& step, int k) {
    const Cells cells = cells_of(s, step, k);
    const int size = from_lane<int>(step.size, k);
    trace_copy(s, step, k, cells, size);
    const i64 length = add_up(s.p, s.rules, cells, size, record_of(s, k));
    const int gaps = s.p.missing_roads ? length >> GAP_BIT : 0;
    const i64 cost = size ? route_cost(type_of(s.rules, record_of(s, k).kind), length - ((i64)gaps << GAP_BIT)) : 0;
    const i64 price = cost + gap_weight(s) * gaps;
    step.added += price - from_lane(step.price, k);
    if (lane() == k) step.price = price, step.gaps = gaps;
}

STEP bool is_sound_copy(const Scene& s, const Step& step, int k) {
    return is_sound(s.p, s.rules, cells_of(s, step, k), from_lane<int>(step.size, k), record_of(s, k), gap_weight(s) > 0);
}

// The vehicles of a type that are left after the step. Each lane may ask for another type.
STEP int spare_of(const Scene& s, const Step& step, int kind) {
    int spare = s.setting.get<const int*>(SPARE)[kind];
#pragma unroll 1
    for (u32 changed = ballot(step.held() != step.was); changed; changed &= changed - 1) {
        spare += (from_lane<int>(step.was, lowest_bit(changed)) == kind) - (from_lane(step.held(), lowest_bit(changed)) == kind);
    }
    return spare;
}

// Of leaving a customer out; REQUIRED if that may not be. Each lane may ask for another.
STEP i64 price_of(const Scene& s, int node) {
    const i64 prize = prize_of(s.rules, node), weight = s.setting.get(WEIGHT), bonus = s.setting.get(BONUS);
    const u16* hardness = s.setting.get<const u16*>(HARDNESS);
    if (prize != REQUIRED) return prize + bonus;
    return weight ? lesser(weight * hardness[node] >> 4, 16 * MOST_MONEY) : prize;
}

// A step claims its routes, the left-out customers that it serves, and the vehicles if it takes one. For one lane.
template <class Claim>
STEP void each_claim(const Scene& s, const Step& step, Claim claim) {
    if (step.held() >= 0 && step.held() != step.was) claim(0);
    if (step.held() >= 0 || step.was >= 0) claim(1 + step.slot);
    if (step.entry && step.entry >> 16 == 0 && s.draft.where[step.entry] != TAKEN_OUT) claim(1 + s.plan.slot_count + step.entry);
}

// Hands the step's routes to the plan. Their cells stay in the draft until the plan is laid out again.
STEP Totals commit(const Scene& s, const Step& step) {
    int* spare = s.setting.get<int*>(SPARE);
    const i64 cost = step.price - gap_weight(s) * step.gaps;
    Totals change = {};
    if (step.held() >= 0 || step.was >= 0) {
        Slot& kept = s.plan.slot(step.slot);
        change = {cost - kept.cost, (step.gaps - kept.gaps) * GAP_FAULT};
        kept = {cost, draft_cells(s, step.first).start, step.size, step.gaps};
#pragma unroll 1
        for (int word = 0; word <= s.rules.totals; ++word) ((i64*)&route_at(s.rules, s.plan, step.slot))[word] = ((i64*)&record_of(s, lane()))[word];
        if (step.was >= 0) atomicAdd(&spare[step.was], 1);
        if (step.size) atomicAdd(&spare[step.kind], -1);
    }
    const int node = step.entry & 0xffff, sign = node ? (s.draft.where[node] == TAKEN_OUT) - (step.entry >> 16 == 0) : 0;
    if (sign > 0) s.plan.where[node] = 0;
    if (sign && prize_of(s.rules, node) == REQUIRED) change.faulty += sign;
    else if (sign) change.cost += sign * prize_of(s.rules, node);
    return {warp_sum(change.cost), warp_sum(change.faulty)};
}
