"""Batches on the CUDA back end, run on the host."""

import shutil

import pytest
from host.strict_cupy import installed

from gpu_cvrp.diagnostics.cases import batches
from gpu_cvrp.diagnostics.verify import differing_on_batch

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="the host runner needs g++")


def test_in_global_memory_and_without_races():
    with installed(mode="trace", shared_bytes=0, lane_order="reversed") as cupy:
        assert differing_on_batch(batches()["batch with every rule"], 1) == []
    assert cupy.traced > 0


def test_a_row_with_the_wrong_instance_is_caught():
    with installed(edit=lambda code: code.replace("member_of(launch, row).first_node", "0")):
        assert "nearest_neighbour" in differing_on_batch(batches()["batch of coordinates"][:3:2], 2)
