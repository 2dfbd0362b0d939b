// How the steps of one round become changes of the plan. Twin of cpu_fallback/team.py.
// A block is a team. Each warp proposes a step on a plan of its own, which borrows the routes of the kept one.
// The accepted steps commit in the order of their warps, unless an earlier one has changed one of their routes.
#pragma once
#include "routes.cuh"
#include "tile.cuh"

constexpr int LARGEST_TEAM = 16;

STEP int team_size() { return afresh(blockDim.x) / WARP; }
STEP int worker() { return threadIdx.x / WARP; }

// What a team knows together. One warp at a time changes it, between two barriers of the block.
struct Board {
    i64 cost, strain;
    i64 current_cost, best_cost;  // of the rows that have been written, or NO_CHOICE
    int slots, broken;            // routes that use a missing road
    Heap heap;
    int most_top;                 // past which the heap is laid out anew
    Cell* spare;                  // for that
    int* claimed;                 // for each route, the last round that changed it
    int accepted[2][LARGEST_TEAM];  // by the round's parity, since a warp may be a round ahead
};

struct Team {
    Board* board;
    Slot* slot;  // of the kept plan, the rest of which is on the board
    i64* sums;
    Node* nodes;
};

STEP bool is_feasible(const Board& board) { return !board.strain && !board.broken; }
STEP Routes kept_plan(const Team& team) { return {team.slot, team.sums, nullptr, team.board->heap, team.board->slots}; }
STEP int most_top_after(int top) { return top + top / 4 + 64; }

// Starts a proposal. Its totals are changes from those of the kept plan.
STEP void borrow(const Problem& p, const Team& team, Routes& plan) {
    plan.slots = team.board->slots, plan.heap.top = 0, plan.cost = plan.strain = 0;
    FOR_LANES(route, 0, plan.slots) {
        Slot slot = team.slot[route];
        slot.room = 0;
        plan.slot[route] = slot;
#pragma unroll 1
        for (int which = 0; which < sums_per_route(p); ++which) sums_of(p, plan, route)[which] = team.sums[route * sums_per_route(p) + which];
    }
    __syncwarp();
}

// A bit for each warp of the team whose step was accepted.
STEP u32 gather_votes(const Team& team, int round, bool accepted) {
    int* votes = team.board->accepted[round & 1];
    if (lane() == 0) votes[worker()] = accepted;
    __syncthreads();
    return ballot(lane() < team_size() && votes[lane()]);
}

// Calls visit(route) for each route that a proposal has changed or opened.
template <class Visit>
STEP void for_each_owned(const Routes& plan, Visit visit) {
#pragma unroll 1
    for (int first = 0; first < plan.slots; first += WARP) {
        u32 owned = ballot(first + lane() < plan.slots && plan.slot[first + lane()].room);
        for (; owned; owned &= owned - 1) visit(first + lowest_bit(owned));
    }
}

STEP bool collides(const Team& team, const Routes& plan, int round) {
    bool found = false;
    FOR_LANES(route, 0, plan.slots) found |= plan.slot[route].room && team.board->claimed[route] == round;
    return ballot(found);
}

// How many more routes would use a missing road if the proposal were kept.
STEP int newly_broken(const Problem& p, const Team& team, const Routes& plan) {
    int more = 0;
    if (!p.missing_roads) return more;
    for_each_owned(plan, [&](int route) {
        more += lacks_a_road(plan.slot[route]) - (route < team.board->slots && lacks_a_road(team.slot[route]));
    });
    return more;
}

// Closes the gaps that routes have left in the heap by moving.
STEP void lay_out(const Team& team, Routes& kept) {
    kept.heap.top = 0;
#pragma unroll 1
    for (int back = 0; back < 2; ++back) {
#pragma unroll 1
        for (int route = 0, at = 0; route < kept.slots; ++route) {
            const Slot old = kept.slot[route], slot = back ? new_slot(kept.heap, old.size) : Slot{team.board->spare + at, old.size, 0};
            copy(slot.cells, old.cells, old.size + 2);
            if (lane() == 0) kept.slot[route] = slot;
            at += old.size + 2;
        }
        __syncwarp();
    }
}

STEP void commit(const Problem& p, const Team& team, const Routes& plan, int round, int more_broken) {
    Board& board = *team.board;
    Routes kept = kept_plan(team);
    for_each_owned(plan, [&](int route) {
        const Slot own = plan.slot[route], old = route < kept.slots ? kept.slot[route] : Slot{};
        const Slot slot = own.size + 2 > old.room ? new_slot(kept.heap, own.size) : Slot{old.cells, own.size, old.room};
        FOR_LANES(at, 0, own.size + 2) {
            const Cell cell = slot.cells[at] = own.cells[at];
            if (cell.stop) team.nodes[cell.stop].route = route;
        }
        copy(sums_of(p, kept, route), sums_of(p, plan, route), sums_per_route(p));
        if (lane() == 0) kept.slot[route] = slot, team.board->claimed[route] = round;
    });
    kept.slots = greater(kept.slots, plan.slots);
    const bool sprawls = kept.heap.top > board.most_top;
    __syncwarp();
    if (sprawls) lay_out(team, kept);
    if (lane() == 0) {
        board.cost += plan.cost, board.strain += plan.strain, board.broken += more_broken;
        board.slots = kept.slots, board.heap.top = kept.heap.top;
        if (sprawls) board.most_top = most_top_after(kept.heap.top);
    }
    __syncwarp();
}
