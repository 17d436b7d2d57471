"""A Python process of our own that answers calls, one at a time.

It is kept for the next call, and ends with its parent. ``multiprocessing`` would not do: it runs
the caller's script again, and a Celery worker may not use it.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar, cast

from shared.errors import UserError
from shared.process import tune_process

Result = TypeVar("Result")
READY = b"ready"
START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class NoChildError(Exception):
    """The process could not be started, which is no fault of what it was to do."""


class Child:
    """The process is started when it is first needed, with ``variables`` in its environment."""

    def __init__(self, variables: Mapping[str, str] | None = None) -> None:
        self._variables = variables or {}
        self._process: subprocess.Popen[bytes] | None = None

    def call(
        self, function: Callable[..., Result], *arguments: object, time_limit_s: float | None = None
    ) -> Result:
        """Give the result of an importable function, or raise its error.

        Raises ChildProcessError if the process dies, and TimeoutError after the time limit.
        """
        request = pickle.dumps((Path.cwd(), function, arguments))
        result, error = self._ask(request, time_limit_s or threading.TIMEOUT_MAX)
        if error:
            raise error
        return cast(Result, result)

    def _start(self) -> subprocess.Popen[bytes]:
        command, pipe = [sys.executable, "-c", START, *sys.path], subprocess.PIPE
        environment = {**os.environ, **self._variables}
        try:
            process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment
            )
        except OSError as error:
            raise NoChildError(str(error)) from error
        if cast(IO[bytes], process.stdout).read(len(READY)) != READY:
            process.kill()
            raise NoChildError(process.communicate()[1].decode(errors="replace"))
        return process

    def _ask(self, request: bytes, time_limit_s: float) -> tuple[Any, Exception | None]:
        self._process = process = self._process or self._start()
        requests, replies = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        deadline = time.monotonic() + time_limit_s
        watchdog = threading.Timer(time_limit_s, process.kill)
        watchdog.start()
        try:
            requests.write(request)
            requests.flush()
            reply: tuple[Any, Exception | None] = pickle.load(replies)
        except (EOFError, BrokenPipeError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self.stop()
            if time.monotonic() >= deadline:
                raise TimeoutError from None
            code = process.wait()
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
            process.wait()
            for pipe in (process.stdin, process.stdout, process.stderr):
                with suppress(OSError):
                    cast(IO[bytes], pipe).close()


def serve() -> None:
    """Answer requests on standard input until it closes. Both ends of the pipe are ours."""
    tune_process()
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


def _answer(folder: Path, function: Callable[..., object], arguments: tuple[object, ...]) -> bytes:
    try:
        os.chdir(folder)
        return pickle.dumps((function(*arguments), None))
    except (UserError, OSError) as error:
        return pickle.dumps((None, error))
    except BaseException as error:
        # A panic in polars is no Exception, and its class cannot be imported.
        fault = RuntimeError(f"{type(error).__name__}: {error}")
        fault.add_note(traceback.format_exc())
        return pickle.dumps((None, fault))
