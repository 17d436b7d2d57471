"""Settings for a process that is Sunvane's own. A program that imports Sunvane is left alone."""

import gc
import os

# Python's 700 has the collector go over the libraries' millions of objects again and again.
ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000


def tune_process() -> None:
    """Call it before NumPy loads, or the limit on threads holds only for child processes."""
    # Our matrices are small: more threads only spin, and slow down any run beside this one.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
