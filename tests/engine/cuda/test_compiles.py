"""NVRTC compiles the exact sources and options that CuPy gets."""

import pytest

from gpu_cvrp import cpu_fallback, kernels
from gpu_cvrp.engine.table import OPERATORS

pytest.importorskip("cuda.core", reason="cuda-core and NVRTC are not installed")
from host.nvrtc import ARCHITECTURES, occupancy, resources


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_kernel_compiles_without_warnings(architecture):
    variants = [
        (name, plain) for name, entry in OPERATORS.items() for plain in {False, entry.kernel.specialised}
    ]
    for operator, plain in variants:
        kernel, found = OPERATORS[operator].kernel, resources(operator, architecture, plain)
        assert sorted(found) == (
            [f"{operator}_{bits}" for bits in (16, 32, 64)] if kernel.typed else [operator]
        )
        if architecture in (80, 90):
            allowed = 512 if operator == "rich_recreate" else 0  # a team leaves a thread 128 registers
            assert all(entry.spilled_bytes <= allowed for entry in found.values()), found


@pytest.mark.parametrize("architecture", [70, 80, 120])
def test_every_batched_kernel_compiles_for_a_batch(architecture):
    for name, entry in OPERATORS.items():
        for plain in {False, entry.kernel.specialised} if entry.kernel.batched else ():
            assert resources(name, architecture, plain, batch=True)


def test_every_kernel_compiles_for_great_circles():
    assert all(resources(name, 80, curved=True) for name in OPERATORS)


@pytest.mark.parametrize("architecture", [80, 90])
@pytest.mark.parametrize("customers", [100, 1000])
@pytest.mark.parametrize("operator", ["decode", "evaluate", "two_opt", "repair"])
def test_main_kernels_leave_room_for_half_the_warps(operator, customers, architecture):
    assert occupancy(operator, architecture, customers).share >= 0.5


def test_every_operator_is_written_twice():
    from pathlib import Path

    assert {path.stem for path in Path(kernels.__file__).parent.glob("*.cu")} == set(OPERATORS)
    assert {path.stem for path in Path(cpu_fallback.__file__).parent.glob("*.py")} >= set(OPERATORS)
