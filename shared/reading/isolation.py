"""Reads files in a process of their own, so that a parser which aborts costs only its file."""

import atexit
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from shared.child import Child
from shared.errors import UserError

Result = TypeVar("Result")
# Far more than any sound file needs, on a slow share too.
BASE_TIME_LIMIT_S = 600.0
SLOWEST_BYTES_PER_S = 100_000
# After a larger file, the process would hold on to memory that the run needs next.
KEEP_AFTER_BYTES = 20_000_000

_reader, _reading = Child(), threading.Lock()
atexit.register(_reader.stop)


def read_isolated(read: Callable[..., Result], path: Path, *arguments: object) -> Result:
    """Give ``read(path, *arguments)``, or raise its error. ``read`` must be importable."""
    size_bytes = path.stat().st_size if path.exists() else 0
    time_limit_s = BASE_TIME_LIMIT_S + size_bytes / SLOWEST_BYTES_PER_S
    ask = partial(_reader.call, read, path, *arguments, time_limit_s=time_limit_s)
    with _reading:
        try:
            try:
                return ask()
            except ChildProcessError:
                # The first death may have had nothing to do with this file.
                return ask()
        except ChildProcessError as ending:
            raise UserError(
                f"{path.name}: the process reading it ended ({ending}), so it is damaged or too "
                "large for this machine's memory. Export it again, as CSV or in parts."
            ) from None
        except TimeoutError:
            raise UserError(
                f"{path.name}: reading it was given up after {time_limit_s:.0f} s. "
                "Export it again, as CSV or in parts."
            ) from None
        finally:
            if size_bytes > KEEP_AFTER_BYTES:
                _reader.stop()
