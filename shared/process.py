"""Settings for a process that is Sunvane's own. A program that imports Sunvane is left alone."""

import gc
import os
from contextlib import suppress
from pathlib import Path

# Python's 700 has the collector go over the libraries' millions of objects again and again.
ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000
BYTES_PER_PROCESS = 1_900_000_000


def usable_processes() -> int:
    """Count the cores that this process may use, and that there is memory for."""
    if not hasattr(os, "sched_getaffinity"):
        return os.cpu_count() or 1
    memory_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        memory_bytes = min(memory_bytes, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return max(1, min(len(os.sched_getaffinity(0)), memory_bytes // BYTES_PER_PROCESS))


def tune_process() -> None:
    """Call it before NumPy loads, or the limit on threads holds only for child processes."""
    # Our matrices are small: more threads only spin, and slow down any run beside this one.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
