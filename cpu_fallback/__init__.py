"""Numba twins of the CUDA kernels, one operator a file.

An operator `name.name(problem, *arguments, work, first, last)` handles rows first..last-1 without the
GIL. `work` is one thread's scratch memory, from `name.workspace(problem, *arguments)` where there is one.
An operator that is `standalone` gets None for its problem. A file with no `.cu` of the same name holds helpers.
"""
