// Partition crossover on the routes of a rich instance: the child is never worse than its mother.
// In: mothers, fathers (rows, width) of sound routes, with no customer twice. Out: children (rows, >= 2n).
// Routes that share a customer fall into one group. In the order of their lowest routes, groups are taken from the
// father if he serves more required customers there, or as many for less, and the vehicles suffice.
// A warp per child. A lane weighs each route, and one lane does the rest.
#include "rules/trips.cuh"

// The mother's routes come first. A group has the number of its lowest route.
struct Groups {
    u16* route_of;  // for each customer, the mother's route + 1
    int* spare;     // vehicles of each type
    int *start, *group;
    int* onward;  // the next route of the group, or 0
    int* more;    // required customers that the father serves
    i64* gain;    // by taking a group from him
};

struct Parents {
    const i16 *mother, *father;
    int her_width, his_width, hers, both;

    __device__ const i16* row(int route) const { return route < hers ? mother : father; }
    __device__ Trip trip(const Groups& groups, int route) const { return trip_at(row(route), route < hers ? her_width : his_width, groups.start[route]); }
    __device__ int kind(const Groups& groups, int route) const { return route_kind(row(route), groups.start[route]); }
};

STEP int group_of(const Groups& groups, int route) {
    while (groups.group[route] != route) route = groups.group[route] = groups.group[groups.group[route]];
    return route;
}

STEP void weigh(const Problem& p, const Rules& rules, const Groups& groups, const Parents& parents, int route) {
    const Trip trip = parents.trip(groups, route);
    const int sign = route < parents.hers ? 1 : -1;
    i64 cost = route_cost(type_of(rules, trip.kind), drive(p, rules, trip).distance);
    int required = 0;
    for (int at = 0; at < trip.size; ++at) {
        const i64 prize = prize_of(rules, trip.stops[at]);
        cost -= prize == REQUIRED ? 0 : prize, required += prize == REQUIRED;
        if (route < parents.hers) groups.route_of[trip.stops[at]] = route + 1;
    }
    groups.gain[route] = sign * cost, groups.more[route] = -sign * required, groups.group[route] = route, groups.onward[route] = 0;
}

STEP void find_groups(const Groups& groups, const Parents& parents) {
    for (int route = 0; route < parents.hers; ++route) --groups.spare[parents.kind(groups, route)];
    for (int route = parents.hers; route < parents.both; ++route) {
        for (int at = 0, size = parents.trip(groups, route).size; at < size; ++at) {
            if (const int hers = groups.route_of[parents.father[groups.start[route] + at]]) {
                const int a = group_of(groups, route), b = group_of(groups, hers - 1);
                groups.group[greater(a, b)] = lesser(a, b);
            }
        }
    }
    for (int route = parents.both - 1; route >= 0; --route) {
        const int group = group_of(groups, route);
        if (group == route) continue;
        groups.onward[route] = groups.onward[group], groups.onward[group] = route;
        groups.gain[group] += groups.gain[route], groups.more[group] += groups.more[route];
    }
}

// Counts the father's vehicles for a group in place of the mother's, or back. Returns whether there are enough.
STEP bool trade(const Groups& groups, const Parents& parents, int route, int sign) {
    bool suffices = true;
    do {
        const int left = groups.spare[parents.kind(groups, route)] += route < parents.hers ? sign : -sign;
        suffices &= route < parents.hers || left >= 0;
    } while ((route = groups.onward[route]));
    return suffices;
}

// Returns how much of `child` is filled.
STEP int choose(const Groups& groups, const Parents& parents, i16* child) {
    int filled = 0;
    for (int route = 0; route < parents.both; ++route) {
        const int group = group_of(groups, route);
        if (group == route) {  // from here on, `more` says whether the father's routes are taken
            const bool wanted = groups.more[group] > 0 || (groups.more[group] == 0 && groups.gain[group] > 0);
            groups.more[group] = wanted && trade(groups, parents, group, 1);
            if (wanted && !groups.more[group]) trade(groups, parents, group, -1);
        }
        if (groups.more[group] != (route >= parents.hers)) continue;
        child[filled++] = -parents.kind(groups, route);
        for (int at = 0, size = parents.trip(groups, route).size; at < size; ++at) child[filled++] = parents.row(route)[groups.start[route] + at];
    }
    return filled;
}

KERNEL rich_merge(Problem problem, Launch launch, Rows<const i16> mothers, Rows<const i16> fathers, Rows<i16> children) {
    Arena arena(launch);
    const int n = problem.n;
    const Groups groups = {arena.take<u16>(n + 1), arena.take<int>(problem.types), arena.take<int>(2 * n), arena.take<int>(2 * n),
                           arena.take<int>(2 * n), arena.take<int>(2 * n),         arena.take<i64>(2 * n)};
    FOR_EACH_ROW(index, launch) {
        const Problem p = rich_problem(problem, launch, index);
        const Rules rules = rules_of(p);
        Parents parents = {mothers[index], fathers[index], (int)mothers.width, (int)fathers.width};
        parents.hers = list_routes(parents.mother, mothers.width, groups.start);
        parents.both = parents.hers + list_routes(parents.father, fathers.width, groups.start + parents.hers);
        FOR_LANES(kind, 0, p.types) groups.spare[kind] = lesser<i64>(type_of(rules, kind)[COUNT], MOST / 2);
        fill<u16>(groups.route_of, 0, p.n + 1, 0);
        FOR_LANES(route, 0, parents.both) weigh(p, rules, groups, parents, route);
        const int filled = alone([&] { return find_groups(groups, parents), choose(groups, parents, children[index]); });
        fill<i16>(children[index], filled, children.width, 0);
    }
}
