"""A finished plan is not lost, and users' text stays text."""

import os
import signal
import subprocess
import sys
from xml.dom import minidom

import openpyxl
import pytest

import gpu_cvrp as gc
from gpu_cvrp.formats import solutions

SOLVE = "solve", "example", "--generations", 1, "--backend", "cpu"
needs_full_device = pytest.mark.skipif(
    not os.path.exists("/dev/full"), reason="it needs a device that is always full"
)


def test_a_signal_after_the_search_waits_for_the_outputs(cli, tmp_path, monkeypatch):
    write_workbook = solutions.write_workbook
    monkeypatch.setattr(
        solutions, "write_workbook", lambda *own: (signal.raise_signal(signal.SIGTERM), write_workbook(*own))
    )
    cli(*SOLVE, "-o", tmp_path / "plan.xlsx", "-o", tmp_path / "plan.sol", status=130)
    assert all(
        gc.read_solution(tmp_path / f"plan.{kind}", gc.read_instance("example")).feasible
        for kind in ("xlsx", "sol")
    )


def test_a_locked_workbook_gets_another_name(cli, write, tmp_path, monkeypatch):
    locked, replace = write("routes.xlsx", "yesterday's"), os.replace

    def as_on_windows(source, target):
        if target == locked:
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    said = cli(*SOLVE, "-o", locked, "-o", tmp_path / "plan.sol", status=2).stderr
    assert "routes (2).xlsx instead" in said and locked.read_text() == "yesterday's"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plan.sol", "routes (2).xlsx", "routes.xlsx"]


@needs_full_device
def test_a_full_disk_costs_only_what_is_on_it(tmp_path):
    (tmp_path / "full.xlsx").symlink_to("/dev/full")
    command = [sys.executable, "-m", "gpu_cvrp", *map(str, SOLVE), "-o", "full.xlsx", "-o", "plan.sol"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and done.stderr.count("No space left") == 2 and "Traceback" not in done.stderr
    assert (tmp_path / "plan.sol").read_text().startswith("Route #1")


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.skipif(sys.platform != "linux", reason="other systems take only Unicode names")
def test_control_characters_and_a_legacy_file_name_stay_text(cli, write, tmp_path):
    rows = 'id,x,y,demand,no\x1b[2Jte\ndepot,0,0,0,a\nA\x1b]0;t\x07,1,1,1,b\n"B\nCost 0\nB",2,1,1,c\nC\uffff,2,2,1,d\n'
    orders = write(os.fsdecode(b"M\xfcller.csv"), rows), "--capacity", 5
    outputs = [tmp_path / f"plan.{kind}" for kind in ("xlsx", "csv", "json", "geojson", "html")]
    done = cli(
        "solve", *orders, *SOLVE[2:], *(f"-o{path}" for path in outputs), "--plot", tmp_path / "plan.svg"
    )
    assert (
        not {*"\x1b\x07"} & {*done.output}
        and "\nCost 0\n" not in done.output
        and r"B\nCost 0\nB" in done.stdout
    )
    assert openpyxl.load_workbook(outputs[0]).active["A1"].value.startswith("Müller:")
    assert "Müller" in minidom.parse(str(tmp_path / "plan.svg")).toxml() and "Müller" in outputs[
        -1
    ].read_text("utf-8")
    assert all("Müller: cost" in cli("evaluate", *orders, path).stdout for path in outputs[:-1])
