// The best of 32 random moves of a customer within its route, if that shortens the route.
// In: plans (rows, width). Out: moved, the same shape. A warp per plan, and a lane per move; ties go to the
// lowest lane.
#include "core/problem.cuh"
#include "core/rng.cuh"

STEP int stop_at(const i16* row, int width, int at) { return 0 <= at && at < width ? row[at] : 0; }

// A cell of the same route, or the one before its first. For one lane.
STEP int pick_target(const i16* row, int width, int source, u64 dice) {
    int before = source, end = source;
    while (stop_at(row, width, before)) --before;
    while (stop_at(row, width, end)) ++end;
    return before + below(dice, 1, end - before);
}

// What it adds to move the customer at `source` to just after `target`. For one lane.
STEP i64 change(const Problem& p, const i16* row, int width, int source, int target) {
    if (!row[source] || (source - 1 <= target && target <= source)) return 0;
    const int a = stop_at(row, width, source - 1), x = row[source], b = stop_at(row, width, source + 1);
    const int y = stop_at(row, width, target), z = stop_at(row, width, target + 1);
    const i64 saved = distance(p, a, x) + distance(p, x, b) - distance(p, a, b);
    return distance(p, y, x) + distance(p, x, z) - distance(p, y, z) - saved;
}

KERNEL relocate(Problem p, Launch launch, Rows<const i16> plans, i64 key, Rows<i16> moved) {
    FOR_EACH_ROW(index, launch) {
        const i16* row = plans[index];
        int used = 1;
        FOR_LANES(at, 0, plans.width) used = row[at] ? at + 1 : used;
        used = warp_max(used);
        const u64 dice = draw(draw(key, index), lane());
        const int own_source = below(dice, 0, used), own_target = pick_target(row, used, own_source, dice);
        const i64 best = warp_min(change(p, row, used, own_source, own_target) * WARP + lane());
        const int source = from_lane(own_source, best & (WARP - 1)), target = from_lane(own_target, best & (WARP - 1));
        const int landing = best < 0 ? target + (target < source) : source;
        FOR_LANES(at, 0, plans.width) {
            const bool shifts = lesser(source, landing) <= at && at <= greater(source, landing);
            moved[index][at] = row[at == landing ? source : at + (!shifts ? 0 : landing > source ? 1 : -1)];
        }
    }
}
