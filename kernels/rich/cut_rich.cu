// Completes the parts into which a rich plan was cut.
// In: plans (rows, width) as repair leaves them; cuts (rows, parts * each): their parts, without types.
// Out: pieces (rows * parts, width), and allowances (rows * parts, types): the most routes of each type.
// A customer that no route serves joins the pool of its nearest neighbour's part, while that has room.
// A warp per plan, and a lane per part.
#include "core/rng.cuh"
#include "rules/trips.cuh"

struct Owners {
    i16* own;      // the type of the route that a customer starts; or its part, if it is in the pool
    i16* part_of;  // or -1, in the pool
    int* spare;
};

STEP int nearest_part(const i16* part_of, const i16* near, int count, int otherwise) {
    for (int k = 0; k < count; ++k) {
        if (part_of[near[k]] >= 0) return part_of[near[k]];
    }
    return otherwise;
}

STEP void write_piece(const Problem& p, const Owners& owners, const i16* cut, int each, int part, int turn, i16* out, int width, i64* allowed) {
    int filled = 0, members = 0;
    for (int at = 0; at < each; ++at) {
        if (opens_route(cut, at)) out[filled++] = -owners.own[cut[at]], ++allowed[owners.own[cut[at]]];
        if (cut[at]) out[filled++] = cut[at], ++members;
    }
    if (filled < width) out[filled++] = POOL;
    for (int k = 0; k <= p.n && members < width / 2; ++k) {
        const int node = (k + turn) % (p.n + 1);
        if (node >= p.depots && owners.part_of[node] < 0 && owners.own[node] == part) out[filled++] = node, ++members;
    }
    while (filled < width) out[filled++] = 0;
}

KERNEL cut_rich(Problem problem, Launch launch, Rows<const i16> plans, Rows<const i16> cuts, Rows<const i16> near, i64 parts, i64 key,
             Rows<i16> pieces, Rows<i64> allowances) {
    Arena arena(launch);
    const Owners owners = {arena.take<i16>(problem.n + 1), arena.take<i16>(problem.n + 1), arena.take<int>(problem.types)};
    const int each = cuts.width / parts;
    FOR_EACH_ROW(index, launch) {
        const Problem p = rich_problem(problem, launch, index);
        const i16 *row = plans[index], *cut = cuts[index];
        const u64 dice = draw(key, index);
        FOR_LANES(kind, 0, p.types) {
            int spare = type_of(rules_of(p), kind)[AVAILABLE];
            for (int at = 0; at < plans.width; ++at) {
                if (opens_route(row, at) && route_kind(row, at) == kind) owners.own[row[at]] = kind, --spare;
            }
            owners.spare[kind] = spare;
        }
        fill<i16>(owners.part_of, 0, p.n + 1, -1);
        FOR_LANES(at, 0, cuts.width) {
            if (cut[at]) owners.part_of[cut[at]] = at / each;
        }
        __syncwarp();
        FOR_LANES(node, p.depots, p.n + 1) {
            if (owners.part_of[node] >= 0) continue;
            owners.own[node] = nearest_part(owners.part_of, near_of(near, launch, index)[node], near.width, below(dice, 0, parts));
        }
        __syncwarp();
        FOR_LANES(part, 0, parts) {
            i64* allowed = allowances[index * parts + part];
            for (int kind = 0; kind < allowances.width; ++kind) {
                const i64 turn = (part + below(dice, 2 + kind, parts)) % parts;
                allowed[kind] = kind < p.types ? (owners.spare[kind] + turn) / parts : 0;
            }
            write_piece(p, owners, cut + part * each, each, part, below(dice, 1, p.n + 1), pieces[index * parts + part], pieces.width, allowed);
        }
        __syncwarp();
    }
}
