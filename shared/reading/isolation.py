"""Reads files in a process of their own, so that a parser which aborts costs only its file.

The process is kept for the next file, and ends with its parent. ``multiprocessing`` would not
do: it runs the caller's script again, and a Celery worker may not use it.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar, cast

from shared.errors import UserError

Result = TypeVar("Result")
# Far more than any sound file needs, on a slow share too.
BASE_TIME_LIMIT_S = 600.0
SLOWEST_BYTES_PER_S = 100_000
# After a larger file, the process would hold on to memory that the run needs next.
KEEP_AFTER_BYTES = 20_000_000
READY = b"ready"
START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class NoReaderError(Exception):
    """The reading process could not be started, which is no fault of any file."""


def _start() -> subprocess.Popen[bytes]:
    command, pipe = [sys.executable, "-c", START, *sys.path], subprocess.PIPE
    try:
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe)
    except OSError as error:
        raise NoReaderError(str(error)) from error
    if cast(IO[bytes], process.stdout).read(len(READY)) != READY:
        process.kill()
        raise NoReaderError(process.communicate()[1].decode(errors="replace"))
    return process


class _Reader:
    """The reading process, started when it is first needed."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self.lock = threading.Lock()

    def ask(self, request: bytes, time_limit_s: float) -> tuple[Any, Exception | None]:
        """Give the result and the error, or raise ChildProcessError if neither comes."""
        self._process = process = self._process or _start()
        requests, replies = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        deadline = time.monotonic() + time_limit_s
        watchdog = threading.Timer(time_limit_s, process.kill)
        watchdog.start()
        try:
            requests.write(request)
            requests.flush()
            reply: tuple[Any, Exception | None] = pickle.load(replies)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self.stop()
            if time.monotonic() >= deadline:
                raise TimeoutError from None
            code = process.returncode
            ending = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            raise ChildProcessError(ending) from None
        except BaseException:
            self.stop()
            raise
        finally:
            watchdog.cancel()
        return reply

    def stop(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            process.communicate()


_reader = _Reader()
atexit.register(_reader.stop)


def read_isolated(read: Callable[..., Result], path: Path, *arguments: object) -> Result:
    """Give ``read(path, *arguments)``, or raise its error. ``read`` must be importable."""
    size_bytes = path.stat().st_size if path.exists() else 0
    time_limit_s = BASE_TIME_LIMIT_S + size_bytes / SLOWEST_BYTES_PER_S
    request = pickle.dumps((Path.cwd(), read, (path, *arguments)))
    with _reader.lock:
        try:
            try:
                result, error = _reader.ask(request, time_limit_s)
            except ChildProcessError:
                # The first death may have had nothing to do with this file.
                result, error = _reader.ask(request, time_limit_s)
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
        if size_bytes > KEEP_AFTER_BYTES:
            _reader.stop()
    if error:
        raise error
    value: Result = result
    return value


def serve() -> None:
    """Answer requests on standard input until it closes. Both ends of the pipe are ours."""
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    # What a library prints must neither mix with the replies nor fill a pipe that nobody reads.
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError):
        # When memory runs out, Linux is to end this process rather than the run.
        Path("/proc/self/oom_score_adj").write_text("1000")
    reply = READY
    with suppress(EOFError):
        while True:
            replies.write(reply)
            replies.flush()
            del reply
            reply = _answer(*pickle.load(sys.stdin.buffer))


def _answer(folder: Path, read: Callable[..., object], arguments: tuple[object, ...]) -> bytes:
    try:
        os.chdir(folder)
        return pickle.dumps((read(*arguments), None))
    except (UserError, OSError) as error:
        return pickle.dumps((None, error))
    except BaseException as error:
        # A parser's panic is no Exception, and its class cannot be imported.
        fault = RuntimeError(f"{type(error).__name__}: {error}")
        fault.add_note(traceback.format_exc())
        return pickle.dumps((None, fault))
