// 2-opt by best improvement, among the moves that make a route break no rule by more than it does.
// In: plans (rows, width). Out: improved, of the same shape. Ties go to the lowest first stop, and then last.
// A warp per plan, and a lane per first stop of the reversed stretch. Only a move that would be a lane's best is driven.
#define RESIDENT_BLOCKS 4
#include "rules/trips.cuh"

STEP i64 edge(const Problem& p, int a, int b) { return b >= 0 ? wide_distance(p, a, b) : 0; }

// Whether a route breaks a rule by more after a reversal than before.
STEP bool is_worse(const Problem& p, const Rules& rules, const Trip& old, const Trip& reversal, bool was_broken) {
    bool worsens = false;
    each_rule(rules, [&](auto rule) {
        const Breach now = breach_of(p, rules, rule, reversal), before = was_broken ? breach_of(p, rules, rule, old) : Breach{};
        worsens |= now.clashes > before.clashes || now.excess > before.excess;
    });
    return worsens;
}

// As first << 32 | last, or 0 for none.
STEP i64 best_move(const Problem& p, const Rules& rules, const Trip& trip) {
    const i64* vehicle = type_of(rules, trip.kind);
    const i16* stops = trip.stops;
    const int size = trip.size;
    const bool is_broken = breaks_rules(p, rules, trip);
    i64 best = 0, move = 0;
    FOR_LANES(first, 0, size - 1) {
        const int before = first ? stops[first - 1] : vehicle[DEPOT], head = stops[first];
        i64 turned = -edge(p, before, head);
#pragma unroll 1
        for (int last = first + 1; last < size; ++last) {
            const int tail = stops[last], after = last + 1 < size ? stops[last + 1] : vehicle[END];
            if (!p.symmetric) turned += edge(p, tail, stops[last - 1]) - edge(p, stops[last - 1], tail);
            const i64 change = turned + edge(p, before, tail) + edge(p, head, after) - edge(p, tail, after);
            if (change < best && !is_worse(p, rules, trip, {stops, size, trip.kind, first, last}, is_broken)) {
                best = change, move = (i64)first << 32 | last;
            }
        }
    }
    return warp_min(best == warp_min(best) ? move : NO_CHOICE);
}

KERNEL rich_two_opt(Problem problem, Launch launch, Rows<const i16> plans, Rows<i16> improved) {
    const int width = plans.width;
    int* start = Arena(launch).take<int>(width / 2 + 1);
    i64 allowed = launch.moves;
    FOR_EACH_ROW(index, launch) {
        const Problem p = rich_problem(problem, launch, index);
        const Rules rules = rules_of(p);
        i16* row = improved[index];
        copy(row, plans[index], width);
        for (int route = 0, routes = list_routes(row, width, start); route < routes; ++route) {
            const Trip trip = trip_at(row, width, start[route]);
            i16* stops = row + start[route];
            while (allowed > 0) {
                const i64 move = best_move(p, rules, trip);
                const int low = move >> 32, high = (int)move;
                if (!high) break;
                __syncwarp();
                FOR_LANES(at, 0, (high - low + 1) / 2) {
                    const i16 stop = stops[low + at];
                    stops[low + at] = stops[high - at], stops[high - at] = stop;
                }
                __syncwarp();
                allowed -= (i64)trip.size * trip.size;
            }
        }
    }
    if (allowed <= 0 && lane() == 0) atomicOr(launch.unfinished, 1u);
}
