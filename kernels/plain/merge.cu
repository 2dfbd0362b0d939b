// Partition crossover on routes: the child is never dearer than either parent, fleet permitting.
// In: mothers, fathers (rows, width), each serving every customer once. Out: children (rows, >= 2n).
// Routes of the two parents that share a customer fall into one group, so both serve a group's customers
// exactly. The child takes each group from the cheaper parent, and from the mother on a tie.
// A warp per child. Groups spread a lane per customer; routes are summed and copied by the whole warp.
#include "core/problem.cuh"

// The mother's routes come first in `start`, `size` and `group`, and name the groups.
struct Groups {
    u16 *hers_of, *his_of;  // for each customer, its route in either parent
    u16* size;
    int* start;
    int* group;
    int* fewer;  // for each group, the mother's routes less the father's
    i64* gain;   // and her distance less his
};

// Every route takes the lowest group among those it shares a customer with, until nothing changes.
STEP void find_groups(int n, const Groups& groups, int both) {
    FOR_LANES(route, 0, both) groups.group[route] = route;
    __syncwarp();
    for (bool changed = true; changed;) {
        changed = false;
        for (int customer = 1 + lane(); customer - lane() <= n; customer += WARP) {
            int* a = groups.group + groups.hers_of[lesser(customer, n)];
            int* b = groups.group + groups.his_of[lesser(customer, n)];
            const int lower = lesser(*a, *b);
            const bool differ = *a != *b;
            if (!ballot(differ)) continue;
            changed = true;
            __syncwarp();
            if (differ) atomicMin(a, lower), atomicMin(b, lower);
            __syncwarp();
        }
    }
}

STEP i64 route_distance(const Problem& p, const i16* stops, int size) {
    i64 total = 0;
    FOR_LANES(at, 0, size + 1) total += distance(p, at ? stops[at - 1] : 0, at < size ? stops[at] : 0);
    return warp_sum(total);
}

KERNEL merge(Problem problem, Launch launch, Rows<const i16> mothers, Rows<const i16> fathers, Rows<i16> children) {
    Arena arena(launch);
    const int n = problem.n;
    const Groups groups = {arena.take<u16>(n + 1), arena.take<u16>(n + 1), arena.take<u16>(2 * n), arena.take<int>(2 * n),
                           arena.take<int>(2 * n), arena.take<int>(n),     arena.take<i64>(n)};
    FOR_EACH_ROW(index, launch) {
        const Problem p = problem_of(problem, launch, index);
        const i16 *mother = mothers[index], *father = fathers[index];
        const int hers = find_routes(mother, mothers.width, groups.start, groups.size);
        const int both = hers + find_routes(father, fathers.width, groups.start + hers, groups.size + hers);
        for (int route = 0; route < both; ++route) {
            const i16* stops = (route < hers ? mother : father) + groups.start[route];
            FOR_LANES(at, 0, groups.size[route]) (route < hers ? groups.hers_of : groups.his_of)[stops[at]] = route;
        }
        FOR_LANES(route, 0, hers) groups.gain[route] = groups.fewer[route] = 0;
        find_groups(p.n, groups, both);
        for (int route = 0; route < both; ++route) {
            const i16* stops = (route < hers ? mother : father) + groups.start[route];
            const int sign = route < hers ? 1 : -1, group = groups.group[route];
            const i64 length = route_distance(p, stops, groups.size[route]);
            if (lane() == 0) groups.gain[group] += sign * length, groups.fewer[group] += sign;
        }
        fill<i16>(children[index], 0, children.width, 0);
        int filled = 0;
        for (int route = 0; route < both; ++route) {
            const int group = groups.group[route];
            const bool from_father = groups.gain[group] > 0 && (groups.fewer[group] >= 0 || p.fleet == p.n);
            if (from_father != (route >= hers)) continue;
            copy(children[index] + filled, (route < hers ? mother : father) + groups.start[route], groups.size[route]);
            filled += groups.size[route] + 1;
        }
        __syncwarp();
    }
}
