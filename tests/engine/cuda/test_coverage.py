"""Every line of the kernels runs in a comparison with Numba."""

import shutil

import numpy as np
import pytest
from gpu_cvrp.kernels import FOLDER
from host.build import Coverage
from host.strict_cupy import installed

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import CASES, around_the_globe, batches, case
from gpu_cvrp.diagnostics.day_cases import DAY_CASES, day_case
from gpu_cvrp.diagnostics.day_source import day_sources
from gpu_cvrp.diagnostics.rich_cases import RICH_CASES, long_rich_routes, rich_case
from gpu_cvrp.diagnostics.verify import differing_in_packing, differing_on_batch, differing_operators
from gpu_cvrp.engine.backends import cuda
from gpu_cvrp.model.records.rule_table import ALL_RULES_VARIABLE

pytestmark = pytest.mark.skipif(not shutil.which("gcov"), reason="counting lines needs g++ and gcov")


def idle_lines(counts):
    lines = [(file, number) for (file, number), count in sorted(counts.items()) if not count]
    return [
        f"{file}:{number}: {(FOLDER / file).read_text().splitlines()[number - 1].strip()}"
        for file, number in lines
    ]


def test_every_line_of_the_kernels_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(cuda, "LAUNCH_MOVES", 500_000)
    newer, older = Coverage(tmp_path, 80), Coverage(tmp_path, 75)
    with installed(mode=newer):
        for name in CASES:
            assert differing_operators(case(name), 1 if name == "no matrix" else 5) == [], name
        for name in RICH_CASES:
            assert differing_operators(rich_case(name), 5) == [], name
        assert differing_operators(long_rich_routes(), 2) == []
        for name in DAY_CASES:
            assert differing_operators(day_case(name), 5) == [], name
        windows = rich_case(
            "windows"
        )  # with more types than lanes, of which the cheaper ones are often too late
        fleet = [gc.VehicleType(40, shift=(4 * kind, 620), distance_cost=3 - kind / 20) for kind in range(40)]
        assert differing_operators(windows.replace(fleet=fleet), 2) == []
        with monkeypatch.context() as patch:  # only a kernel for few rules weighs two places at once
            patch.delenv(ALL_RULES_VARIABLE)
            found = gc.Evaluator(rich_case("windows"), "cuda").ruin_recreate([[1]], 9).get()
        assert np.array_equal(found, gc.Evaluator(rich_case("windows"), "cpu").ruin_recreate([[1]], 9))
        globe, tour = around_the_globe(), np.random.default_rng(0).permutation(np.arange(1, 2501))[None]
        assert gc.Evaluator(globe, "cuda").costs(tour).get() == gc.Evaluator(globe, "cpu").costs(tour)
        crowded = case("many routes").replace(coords=case("many routes").coords // 34, max_stops=3)
        assert differing_operators(crowded, 5) == []  # one lane meets equal offers from several routes
        assert differing_on_batch(batches()["batch with every rule"][:2], 1) == []
        assert differing_in_packing() == []
        with pytest.raises(gc.InputError):
            gc.Evaluator(case("plain"), "cuda").evaluate([[41]])
    with installed(mode=older):
        found, expected = (
            gc.Evaluator(case("plain"), name).ruin_recreate([[1]], 9) for name in ("cuda", "cpu")
        )
        assert found.get().tolist() == expected.tolist()
    counts = newer.counts()
    counts.update(older.counts())
    assert {file for file, _ in counts} == {
        path.relative_to(FOLDER).as_posix() for path in FOLDER.glob("*/*.cu*") if path.stem != "constants"
    }
    # A translated line cannot differ from its twin by a slip, so a few guards for rare cases may stay idle there.
    translated = {path.relative_to(FOLDER).as_posix() for path in day_sources()}
    rare = {place: counts.pop(place) for place in list(counts) if place[0] in translated}
    assert len(idle_lines(rare)) < 0.02 * len(rare), "\n".join(idle_lines(rare))
    assert not idle_lines(counts), "\n".join(idle_lines(counts))


def test_a_line_that_does_not_run_is_reported(tmp_path, square):
    coverage = Coverage(tmp_path, 80)
    with installed(mode=coverage):
        gc.Evaluator(square, "cuda").evaluate([[1, 2, 3]])
    assert any("score[COST] = OUT_OF_RANGE" in line for line in idle_lines(coverage.counts()))


def test_a_bug_in_a_long_row_of_the_catalogue_is_caught():
    right = "rank -= from_lane(through, WARP - 1);"
    with installed(edit=lambda code: code.replace(right, "rank -= from_lane(through, WARP - 2);")):
        assert differing_operators(case("many clusters"), 9) == ["decode"]
