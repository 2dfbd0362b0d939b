// A row's customers as a Problem of their own, under local numbers. Twin of Tile in cpu_fallback/routes.py.
// Its distances are then close together in the cache, and none has to be worked out from coordinates.
#pragma once
#include "problem.cuh"

struct alignas(4) Node {
    u16 label;  // the customer behind the number
    u16 route;  // NOWHERE if the row lacks the customer
};

constexpr int NOWHERE = 0xffff;

// For nodes 0..customers, by a whole block, which must then meet at a barrier.
STEP Problem tile(const Problem& p, Arena& arena, const Node* nodes, int customers) {
    const int side = customers + 1;
    int* matrix = arena.take_global<int>((i64)side * side);
    int* transposed = p.symmetric ? matrix : arena.take_global<int>((i64)side * side);
    i64 *demands = arena.take_global<i64>(p.dims * side), *service = arena.take_global<i64>(side);
    for (int a = threadIdx.x / WARP; a < side; a += blockDim.x / WARP) {
        const int customer = nodes[a].label;
#pragma unroll 2
        for (int b = lane(); b < side; b += WARP) {
            matrix[a * side + b] = distance(p, customer, nodes[b].label);
            if (!p.symmetric) transposed[a * side + b] = distance_into(p, nodes[b].label, customer);
        }
        FOR_LANES(dim, 0, p.dims) demands[dim * side + a] = demand(p, dim, customer);
        if (lane() == 0) service[a] = p.service[customer];
    }
    Problem local = p;
    local.matrix = matrix, local.transposed = transposed, local.demand = demands, local.service = service;
    local.n = customers, local.dense = true;
    return local;
}
