"""NVRTC compiles the exact sources and options that CuPy gets."""

import re
from pathlib import Path

import pytest

from gpu_cvrp import cpu_fallback, kernels
from gpu_cvrp.engine.backends.cuda_device import variants
from gpu_cvrp.engine.backends.cuda_source import source
from gpu_cvrp.engine.table import OPERATORS

pytest.importorskip("cuda.core", reason="cuda-core and NVRTC are not installed")
from host.nvrtc import ARCHITECTURES, compiled, occupancy, reductions, resources


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("operator", OPERATORS)
def test_every_variant_compiles_without_a_warning_or_a_guarded_reduction(operator, architecture):
    """ptxas has guarded a REDUX by the wrong predicate, so none may have a guard.

    Before sm_80 there is no such instruction, and those architectures leave out the variants for great circles.
    sm_70 and sm_89 are close to sm_75 and sm_86, and leave out those for batches as well.
    """
    for variant in variants():
        is_left_out = (variant.curved and architecture in (70, 75, 89)) or (
            variant.batch and architecture in (70, 89)
        )
        if variant.operator == operator and not is_left_out:
            found = resources(
                operator, architecture, variant.plain, variant.batch, variant.curved, variant.switches
            )[variant.name]
            assert not any(reductions(compiled(variant.source, architecture)[0])), variant
            if architecture in (80, 90) and not (variant.batch or variant.curved):
                # With every rule at once the rich annealer does spill, since a team leaves a thread 128 registers.
                # So do the operators for a day table, at their calls.
                may_spill = operator == "rich_recreate" or OPERATORS[operator].day
                assert found.spilled_bytes == 0 or may_spill, variant


@pytest.mark.parametrize("architecture", [80, 90])
@pytest.mark.parametrize("customers", [100, 1000])
@pytest.mark.parametrize("operator", ["decode", "evaluate", "two_opt", "repair"])
def test_main_kernels_leave_room_for_half_the_warps(operator, customers, architecture):
    assert occupancy(operator, architecture, customers).share >= 0.5


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_block_of_every_kernel_fits_a_multiprocessor(operator):
    assert occupancy(operator, 80, 1000).share > 0


def test_every_operator_is_written_twice():
    sources = [path.relative_to(kernels.FOLDER) for path in kernels.FOLDER.glob("*/*.cu")]
    assert sorted(path.stem for path in sources) == sorted(OPERATORS)
    assert all(Path(cpu_fallback.__path__[0], path).with_suffix(".py").exists() for path in sources)


def partial_aggregates(code):
    """The operands of `?:` that name some of a struct's members, and not all."""
    code = re.sub(r"//.*", "", code)
    for name, values in re.findall(r"[?:] (\w+)\{([^{}]+)\}", code):
        body = re.search(rf"struct (?:alignas\(\d+\) )?{name} \{{(.*?)\n?\}};", code, re.DOTALL)[1]
        members = sum(
            line.count(",") + 1
            for line in body.split(";")
            if line.strip() and "(" not in line and "}" not in line
        )
        while (flat := re.sub(r"\([^()]*\)", "", values)) != values:
            values = flat
        if values.count(",") + 1 < members:
            yield name


def test_no_operand_of_a_conditional_is_a_partial_aggregate():
    """NVRTC 12.9 leaves its other members undefined, where g++ makes them 0."""
    assert [*partial_aggregates("struct T { int x, y; };\nt = a ? T{f(1, 2)} : T{1, 2};")] == ["T"]
    assert not {(name, found) for name in OPERATORS for found in partial_aggregates(source(name))}
