// How the steps of one round become changes of the plan. Its twin is in cpu_fallback/plain/ruin_recreate.py.
// A block is a team. Each warp proposes a step from the kept plan. An accepted step commits unless that of an
// earlier warp has one of its routes, so all that commit can do so at once.
#pragma once
#include "plain/proposal.cuh"

// A warp writes only its own entries.
struct Board {
    i64 cost[LARGEST_TEAM];  // what it has added to these totals
    int faulty[LARGEST_TEAM];
    int accepted[2][LARGEST_TEAM];  // by the round's parity, since a warp may be a round ahead
};

struct Totals {
    i64 cost;
    int faulty;  // routes
};

// Adds what the warps named in `voters` have posted.
STEP void tally(const Board& board, u32 voters, Totals& totals) {
    __syncthreads();
#pragma unroll 1
    for (; voters; voters &= voters - 1) totals.cost += board.cost[lowest_bit(voters)], totals.faulty += board.faulty[lowest_bit(voters)];
}

STEP void post(Board& board, i64 cost, int faulty) {
    if (lane() == 0) board.cost[worker()] = cost, board.faulty[worker()] = faulty;
}

// Ends a round, for the whole block. Returns whether the plan has changed. `claims` has an entry for each route.
STEP bool settle(const Problem& p, const Links& plan, Board& board, int* claims, int round, Totals& totals,
                 const Draft& draft, const Proposal& step, bool accepted) {
    const int claim = worker() - LARGEST_TEAM * round;
    if (accepted && step.route >= 0) atomicMin(&claims[step.route], claim);
    if (lane() == 0) board.accepted[round & 1][worker()] = accepted;
    __syncthreads();
    const u32 voters = ballot(lane() < team_size() && board.accepted[round & 1][lane()]);
    if (!voters) return false;
    if (accepted) {
        const bool is_first = !ballot(step.route >= 0 && claims[step.route] != claim);
        post(board, is_first ? step.cost : 0, is_first ? commit(p, plan, draft, step) : 0);
    }
    tally(board, voters, totals);
    return true;
}
