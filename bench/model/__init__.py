"""A cycle model of one multiprocessor, which executes NVIDIA's machine code for the kernels.

Instruction counts are exact. Times rest on `devices.LATENCIES`, which no GPU has confirmed.
"""

import sys
from pathlib import Path

# The compilers and the stand-in for CuPy are in tests/host.
sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
