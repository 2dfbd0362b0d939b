// A row's customers as a Problem of their own, under local numbers. Twin of cpu_fallback/core/tile.py.
// Its distances are then close together in the cache, and none has to be worked out from coordinates.
#pragma once
#include "core/problem.cuh"

constexpr int NEAR = WARP;  // neighbours of each node, at which strings start

// The customers of a row, counted from 1. In a rich plan the other depots come first. Without a tile, a node is the customer itself.
struct Members {
    const u16* label;
    int count;
    bool tiled;
    __device__ int node(int member) const { return tiled ? member : label[member]; }
};

// Each node's neighbours, nearest first. Those that the row lacks are on no route.
struct Near {
    const i16* table;
    int width;
    __device__ int operator()(int node, int rank) const { return rank < width ? table[node * width + rank] : 0; }
};

// These two are for a whole block, which must then meet at a barrier.
STEP Problem tile(const Problem& p, Arena& arena, const Members& members) {
    const int side = members.count + 1;
    int* matrix = arena.take_global<int>((i64)side * side);
    int* transposed = p.symmetric ? matrix : arena.take_global<int>((i64)side * side);
    i64 *demands = arena.take_global<i64>(p.dims * side), *service = arena.take_global<i64>(side);
    for (int a = threadIdx.x / WARP; a < side; a += blockDim.x / WARP) {
        const int customer = members.label[a];
#pragma unroll 2
        for (int b = lane(); b < side; b += WARP) {
            matrix[a * side + b] = distance(p, customer, members.label[b]);
            if (!p.symmetric) transposed[a * side + b] = distance_into(p, members.label[b], customer);
        }
        FOR_LANES(dim, 0, p.dims) demands[dim * side + a] = demand(p, dim, customer);
        if (lane() == 0) service[a] = p.service[customer];
    }
    Problem local = p;
    local.matrix = matrix, local.transposed = transposed, local.demand = demands, local.service = service;
    local.n = members.count, local.dense = true;
    return local;
}

STEP Near tile(const Near& near, int n, Arena& arena, const Members& members, int width) {
    i16 *node_of = arena.take_global<i16>(n + 1), *table = arena.take_global<i16>(width * (members.count + 1));
    FOR_THREADS(customer, 0, n + 1) node_of[customer] = 0;
    __syncthreads();
    FOR_THREADS(node, 1, members.count + 1) node_of[members.label[node]] = node;
    __syncthreads();
    FOR_THREADS(at, 0, width * (members.count + 1)) table[at] = node_of[near(members.label[at / width], at % width)];
    return {table, width};
}
