// Plans to cluster ranks.
// In: plans (rows, width). Out: genes (rows, n). The lowest customer left on a route takes the last free
// cluster of its row that lies within that route: the route itself, if the catalogue has it.
// A warp per plan and a lane per candidate cluster.
#include "genetic/clusters.cuh"
#include "core/problem.cuh"

constexpr int NOWHERE = -1, SERVED = -2;

// Names each customer's route by the number of zeros before its first visit.
STEP void read_routes(int n, const i16* row, int width, int* route_of) {
    fill(route_of, 0, n + 1, NOWHERE);
    int route = 0;
    for (int at = lane(); at - lane() < width; at += WARP) {
        const int stop = at < width ? row[at] : 0;
        const u32 zeros = ballot(stop == 0);
        if (is_first_with(stop) && stop && route_of[stop] == NOWHERE) {
            route_of[stop] = route + __popc(zeros & lanes_before());
        }
        route += __popc(zeros);
        __syncwarp();
    }
}

STEP bool lies_within(const ClusterIndex& index, int cluster, const int* route_of, int route) {
    int at = index.offsets[cluster];
    const int end = index.offsets[cluster + 1];
    while (at < end && route_of[index.members[at]] == route) ++at;
    return at == end;
}

STEP int last_within(const ClusterIndex& index, const u64* blocked, int row, const int* route_of) {
    for (int top = index.first[row + 1] - 1; top >= index.first[row]; top -= WARP) {
        const int cluster = top - lane();
        const bool is_free = cluster >= index.first[row] && !(blocked[cluster / 64] >> (cluster % 64) & 1);
        const u32 found = ballot(is_free && lies_within(index, cluster, route_of, route_of[row]));
        if (found) return top - lowest_bit(found);
    }
    return -1;
}

KERNEL encode(Problem p, Launch launch, Rows<const i16> plans, ClusterIndex index, Rows<int> genes) {
    Arena arena(launch);
    u64* blocked = arena.take<u64>(index.words);
    int* route_of = arena.take<int>(p.n + 1);
    FOR_EACH_ROW(individual, launch) {
        read_routes(p.n, plans[individual], plans.width, route_of);
        fill(blocked, 0, index.words, 0ull);
        fill(genes[individual], 0, p.n, 1);
        for (int row = 1; row <= p.n; ++row) {
            const int cluster = route_of[row] >= 0 ? last_within(index, blocked, row, route_of) : -1;
            if (cluster < 0) continue;
            const int rank = 2 + count_free(blocked, index.first[row], cluster);
            const int begin = index.offsets[cluster], end = index.offsets[cluster + 1];
            __syncwarp();
            if (lane() == 0) genes[individual][row - 1] = rank;
            FOR_LANES(at, begin, end) route_of[index.members[at]] = SERVED;
            block(index, blocked, row, index.members + begin, end - begin);
        }
        __syncwarp();
    }
}
