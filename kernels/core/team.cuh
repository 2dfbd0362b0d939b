// How the steps of one round become changes of the plan. The twins do the same, one step after another.
// A block is a team. Each warp proposes a step from the kept plan. An accepted step commits unless that of an
// earlier warp has claimed any of the same things, such as a route, so all that commit can do so at once.
#pragma once
#include "core/warp.cuh"

// A warp writes only its own entries.
struct Board {
    i64 cost[LARGEST_TEAM];  // what it has added to these totals
    int faulty[LARGEST_TEAM];
    int accepted[2][LARGEST_TEAM];  // by the round's parity, since a warp may be a round ahead
};

struct Totals {
    i64 cost;
    int faulty;  // what keeps the plan from being feasible
};

template <class T>
STEP T* take_share(Arena& arena, int count) { return arena.take<T>((i64)count * team_size()) + (i64)count * worker(); }

// Raises the price of a broken rule while the plan is infeasible, and lowers it while it is not.
STEP i64 adapted(i64 weight, bool feasible, i64 most) {
    return feasible ? greater(1ll, weight - (weight >> 7) - 1) : lesser(most, weight + (weight >> 5) + 1);
}

// Adds what the warps named in `voters` have posted.
STEP void tally(const Board& board, u32 voters, Totals& totals) {
    __syncthreads();
#pragma unroll 1
    for (; voters; voters &= voters - 1) totals.cost += board.cost[lowest_bit(voters)], totals.faulty += board.faulty[lowest_bit(voters)];
}

STEP void post(Board& board, i64 cost, int faulty) {
    if (lane() == 0) board.cost[worker()] = cost, board.faulty[worker()] = faulty;
}

// Ends a round, for the whole block. Returns whether the plan has changed. `each_claim(f)` calls f with each entry of
// `claims` that this lane has for its step, and `commit()` carries the step out and returns what it adds.
template <class EachClaim, class Commit>
STEP bool settle(Board& board, int* claims, int round, Totals& totals, bool accepted, EachClaim each_claim, Commit commit) {
    const int claim = worker() - LARGEST_TEAM * round;
    if (accepted) each_claim([&](int at) { atomicMin(&claims[at], claim); });
    if (lane() == 0) board.accepted[round & 1][worker()] = accepted;
    __syncthreads();
    const u32 voters = ballot(lane() < team_size() && board.accepted[round & 1][lane()]);
    if (!voters) return false;
    if (accepted) {
        bool is_beaten = false;
        each_claim([&](int at) { is_beaten |= claims[at] != claim; });
        const Totals change = ballot(is_beaten) ? Totals{} : commit();
        post(board, change.cost, change.faulty);
    }
    tally(board, voters, totals);
    return true;
}
