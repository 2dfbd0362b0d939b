"""What can be seen of the kernels without a device: resources, traffic, lane use and a roofline estimate."""

import sys
from pathlib import Path

from common import print_header, print_row

import gpu_cvrp as gc
from gpu_cvrp.backends.cuda_kernels import KERNELS
from gpu_cvrp.benchmark import Benchmark, Inputs, calls

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from host.nvrtc import ARCHITECTURES, occupancy, resources
from host.strict_cupy import installed

# An A100 (sm_80, 40 GB), from NVIDIA's data sheet: memory bandwidth, and multiprocessors times clock.
BYTES_PER_SECOND, SM_CYCLES_PER_SECOND = 1555e9, 108 * 1.41e9
PLANS = 4


def print_resources():
    print_header("Registers, occupancy at 100 / 1,000 customers", *(f"sm_{arch}" for arch in ARCHITECTURES))
    spills = []
    for operator in KERNELS:
        cells = []
        for arch in ARCHITECTURES:
            entries = resources(operator, arch).values()
            shares = "/".join(f"{100 * occupancy(operator, arch, n).share:.0f}" for n in (100, 1000))
            cells.append(f"{max(entry.registers for entry in entries)}, {shares}%")
            spills += [
                f"{operator} on sm_{arch}: {e.spilled_bytes} bytes" for e in entries if e.spilled_bytes
            ]
        print_row(f"`{operator}`", *cells)
    print(f"\nSpills: {'; '.join(spills) or 'none'}.")
    print_header("Bytes for a warp on sm_80", "Shared, 100", "Global, 100", "Shared, 1,000", "Global, 1,000")
    for operator in KERNELS:
        sizes = [size for n in (100, 1000) for size in occupancy(operator, 80, n)[1:]]
        if any(sizes):
            print_row(f"`{operator}`", *(f"{size:,}" for size in sizes))


def print_traffic():
    counted = ["Global bytes", "Distinct sectors, bytes", "Shared bytes", "Lane use", "Warp operations"]
    print_header("For one plan", *counted, "Estimated ceiling, plans/s")
    for name in ("random-100", "random-1000"):
        benchmark = Benchmark(gc.read_instance(name))
        benchmark.prepare(PLANS)
        with installed(mode="trace") as cupy:
            ev = gc.Evaluator(benchmark.instance, "cuda")
            timed = calls(ev, benchmark.catalogue, Inputs(*map(cupy.asarray, benchmark.inputs)))
            for operator in ("decode", "repair", "two_opt", "evaluate", "costs"):
                cupy.counted.clear()
                timed[operator]()
                each = {key: value / PLANS for key, value in cupy.counted.items()}
                operations = each["lane_slots"] / 32 + each["collectives"]
                ceiling = min(BYTES_PER_SECOND / each["sector_bytes"], SM_CYCLES_PER_SECOND / operations)
                sizes = (f"{each[key]:,.0f}" for key in ("global_bytes", "sector_bytes", "shared_bytes"))
                lane_use = f"{each['lane_accesses'] / each['lane_slots']:.0%}"
                print_row(f"`{operator}`, {name}", *sizes, lane_use, f"{operations:,.0f}", f"{ceiling:.0e}")


if __name__ == "__main__":
    print_resources()
    print_traffic()
