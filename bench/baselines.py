"""What a careful user would write without this package: one thread, plain loops, one capacity."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numba
import numpy as np

C_SOURCE = """
#include <stdint.h>
void costs(const int32_t* restrict d, int nodes, const int32_t* restrict plans, long rows, int width,
           int64_t* restrict out) {
    for (long r = 0; r < rows; r++) {
        const int32_t* row = plans + r * width;
        int64_t cost = d[row[0]] + d[row[width - 1] * nodes];
        for (int at = 1; at < width; at++) cost += d[row[at - 1] * nodes + row[at]];
        out[r] = cost;
    }
}
"""


def c_costs():
    """A C loop with no checks at all: the ceiling for costs."""
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "costs.so"
        command = ["gcc", "-O3", "-march=native", "-shared", "-fPIC", "-x", "c", "-", "-o", target]
        subprocess.run(command, input=C_SOURCE, text=True, check=True)
        function = ctypes.CDLL(str(target)).costs
    function.argtypes = [
        ctypes.c_void_p,
        ctypes.c_int,
        ctypes.c_void_p,
        ctypes.c_long,
        ctypes.c_int,
        ctypes.c_void_p,
    ]

    def costs(d, plans):
        out = np.empty(len(plans), np.int64)
        function(d.ctypes.data, len(d), plans.ctypes.data, *plans.shape, out.ctypes.data)
        return out

    return costs


def numpy_costs(d, plans):
    return d[plans[:, :-1], plans[:, 1:]].sum(axis=1) + d[0, plans[:, 0]] + d[plans[:, -1], 0]


@numba.njit
def decode(genes, row_starts, offsets, members):
    n = genes.shape[1]
    plans = np.zeros((len(genes), 2 * n), np.int16)
    served, free = np.zeros(n + 1, np.bool_), np.zeros(len(offsets), np.int64)
    for r in range(len(genes)):
        served[:] = False
        filled = 0
        for i in range(1, n + 1):
            if served[i]:
                continue
            count = 0
            for cluster in range(row_starts[i - 1], row_starts[i]):
                for at in range(offsets[cluster], offsets[cluster + 1]):
                    if served[members[at]]:
                        break
                else:
                    free[count] = cluster
                    count += 1
            cluster = free[(genes[r, i - 1] - 1) % count]
            for at in range(offsets[cluster], offsets[cluster + 1]):
                plans[r, filled] = members[at]
                served[members[at]] = True
                filled += 1
            filled += 1
    return plans


@numba.njit
def two_opt(d, plans):
    out = plans.copy()
    tour = np.zeros(plans.shape[1] + 2, np.int64)
    for r in range(len(out)):
        start = 0
        while start < out.shape[1]:
            size = 0
            while start + size < out.shape[1] and out[r, start + size]:
                tour[size + 1] = out[r, start + size]
                size += 1
            tour[size + 1] = 0
            while size > 2:
                best = low = high = 0
                for i in range(size - 1):
                    for j in range(i + 2, size + 1):
                        a, b, c, e = tour[i], tour[i + 1], tour[j], tour[j + 1]
                        change = d[a, c] + d[b, e] - d[a, b] - d[c, e]
                        if change < best:
                            best, low, high = change, i + 1, j
                if best == 0:
                    break
                while low < high:
                    tour[low], tour[high] = tour[high], tour[low]
                    low, high = low + 1, high - 1
            for at in range(size):
                out[r, start + at] = tour[at + 1]
            start += size + 1
    return out


@numba.njit
def repair(d, demand, capacity, order, plans):
    """Singleton routes are dissolved. Routes without room are skipped before any of their edges is read."""
    n = len(d) - 1
    out = np.zeros((len(plans), 2 * n), np.int16)
    routes = np.zeros((n + 1, n + 2), np.int32)
    size, load = np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    seen, placed = np.zeros(n + 1, np.bool_), np.zeros(n + 1, np.bool_)
    for r in range(len(plans)):
        seen[:] = False
        placed[:] = False
        count = size[0] = load[0] = 0
        full = False
        for at in range(plans.shape[1] + 1):
            customer = plans[r, at] if at < plans.shape[1] else 0
            if customer == 0:
                if size[count] > 1:
                    for k in range(size[count]):
                        placed[routes[count, k + 1]] = True
                    routes[count, size[count] + 1] = 0
                    count += 1
                size[count] = load[count] = 0
                full = False
            elif not seen[customer]:
                seen[customer] = True
                full = full or load[count] + demand[customer] > capacity
                if not full:
                    size[count] += 1
                    load[count] += demand[customer]
                    routes[count, size[count]] = customer
        routes[count, 1] = 0
        for customer in order:
            if placed[customer]:
                continue
            best, route, place = 1 << 60, 0, 0
            for k in range(count + 1):
                if load[k] + demand[customer] <= capacity:
                    for at in range(size[k] + 1):
                        a, b = routes[k, at], routes[k, at + 1]
                        added = d[a, customer] + d[customer, b] - d[a, b]
                        if added < best:
                            best, route, place = added, k, at
            for at in range(size[route] + 1, place, -1):
                routes[route, at + 1] = routes[route, at]
            routes[route, place + 1] = customer
            size[route] += 1
            load[route] += demand[customer]
            if route == count:
                count += 1
                size[count] = load[count] = routes[count, 1] = 0
        filled = 0
        for k in range(count):
            for at in range(size[k]):
                out[r, filled + at] = routes[k, at + 1]
            filled += size[k] + 1
    return out
