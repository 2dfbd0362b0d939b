"""A cycle model of one multiprocessor, which executes NVIDIA's machine code for the kernels.

Instruction counts are exact. Times rest on `devices.LATENCIES`, which no GPU has confirmed.
"""
