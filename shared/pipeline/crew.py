"""Shares a step's batches among processes. Each commits its own, so any split gives one result."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from logging.handlers import QueueHandler
from queue import SimpleQueue
from typing import Protocol, Self

from shared.child import Child
from shared.home import Home
from shared.lake.store import Lake
from shared.pipeline.building import BatchBuilder, Outcome, Share
from shared.pipeline.graph import Pipeline

Builder = Callable[[Home], Pipeline]
Reply = tuple[Outcome, list[tuple[int, str]]]


class Helper(Protocol):
    """Another process, here or on a cluster. Either call may raise ChildProcessError."""

    def get_ready(self) -> None: ...

    def build(self, share: Share) -> Reply: ...

    def stop(self) -> None: ...


@cache
def _opened(builder: Builder, home: Home) -> tuple[Pipeline, Lake]:
    return builder(home), Lake(home)


def open_home(builder: Builder, home: Home) -> None:
    _opened(builder, home)


def build_share(builder: Builder, home: Home, share: Share) -> Reply:
    """Do a helper's work, and give what it logged with the outcome."""
    pipeline, lake = _opened(builder, home)
    step = next(step for step in pipeline.steps if step.name == share.asset)
    log, records = logging.Logger(__name__), SimpleQueue[logging.LogRecord]()
    log.addHandler(QueueHandler(records))
    outcome = BatchBuilder(step, share, lake, log).build()
    logged = (records.get() for _ in range(records.qsize()))
    return outcome, [(record.levelno, record.getMessage()) for record in logged]


class LocalHelper:
    """A child process with one thread, as every core has a process of its own."""

    def __init__(self, builder: Builder, home: Home) -> None:
        self._arguments, self._child = (builder, home), Child({"POLARS_MAX_THREADS": "1"})

    def get_ready(self) -> None:
        self._child.call(open_home, *self._arguments)

    def build(self, share: Share) -> Reply:
        return self._child.call(build_share, *self._arguments, share)

    def stop(self) -> None:
        self._child.stop()


class Crew:
    """This process and its helpers. They are started only when there are batches to share."""

    def __init__(self, helpers: Sequence[Helper]) -> None:
        self._helpers = list(helpers)
        self._threads: list[threading.Thread] = []
        self._waiting: deque[Share] = deque()
        self._changed, self._is_closed = threading.Condition(), False
        self._replies: SimpleQueue[tuple[Share, Reply | Exception]] = SimpleQueue()

    @property
    def size(self) -> int:
        return 1 + len(self._helpers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for helper in self._helpers:
            helper.stop()

    def start(self, n_helpers: int) -> None:
        """Have some helpers get ready, which takes them a second or two."""
        for helper in self._helpers[len(self._threads) : n_helpers]:
            self._threads.append(threading.Thread(target=self._serve, args=[helper], daemon=True))
            self._threads[-1].start()

    def build(
        self,
        shares: Sequence[Share],
        here: Callable[[Share], Outcome],
        log: logging.Logger,
        on_progress: Callable[[int], None],
    ) -> Iterator[Outcome]:
        """Build every share. One whose helper dies or fails is built again in this process."""
        self.start(len(shares) - 1)
        # A step that was given up may still have a helper at work, whose reply is not ours.
        n_left, self._replies = len(shares), SimpleQueue()
        with self._changed:
            self._waiting.extend(shares)
            mine = self._take()
            self._changed.notify_all()
        try:
            while mine:
                yield here(mine)
                n_left -= 1
                mine = self._take()
        finally:
            with self._changed:
                self._waiting.clear()
        for _ in range(n_left):
            share, reply = self._replies.get()
            if isinstance(reply, Exception):
                log.info("A helper did not build its batch (%s), so it is built here.", reply)
                yield here(share)
                continue
            for level, message in reply[1]:
                log.log(level, "%s", message)
            on_progress(share.keys.height)
            yield reply[0]

    def _take(self) -> Share | None:
        with self._changed:
            return self._waiting.popleft() if self._waiting else None

    def _serve(self, helper: Helper) -> None:
        # A helper that cannot start, or has failed once, takes nothing more.
        with suppress(Exception):
            helper.get_ready()
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._waiting or self._is_closed)
                    if self._is_closed:
                        break
                    share, replies = self._waiting.popleft(), self._replies
                try:
                    replies.put((share, helper.build(share)))
                except Exception as error:
                    replies.put((share, error))
                    break
        helper.stop()
