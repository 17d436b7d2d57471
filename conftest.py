"""Runs before any library loads."""

import os

from shared.process import tune_process

tune_process()
# With several test workers on few cores, polars' idle threads only spin and compete.
os.environ.setdefault("POLARS_MAX_THREADS", "1")
