"""Has a cluster's workers build batches for a run.

A batch and its outcome pass through the home's folder, and the broker carries only their name.
"""

import itertools
import pickle
import threading
import time
import uuid
from contextlib import ExitStack
from pathlib import Path

from shared.home import Home
from shared.locks import is_held, locked
from shared.pipeline.building import Share
from shared.pipeline.crew import Builder, Reply, build_share
from shared.settings.cluster import BATCH_TASK, ClusterSettings

POLL_S = 0.1


def _file(home: Home, name: str, ending: str) -> Path:
    return home.dagster / "batches" / f"{uuid.UUID(name)}.{ending}"


def serve_batches(name: str) -> None:
    """Build what one run hands over, for as long as that run goes on."""
    home = Home.locate()
    asked, draft = _file(home, name, "asked"), _file(home, name, "draft")
    with locked(home, f"serving-{name}"):
        for n_polls in itertools.count():
            if not asked.exists():
                if not (n_polls % 10 or is_held(home, f"asking-{name}")):
                    return
                time.sleep(POLL_S)
                continue
            builder, share = pickle.loads(asked.read_bytes())
            asked.unlink()
            draft.write_bytes(pickle.dumps(build_share(builder, home, share)))
            draft.replace(_file(home, name, "built"))


class WorkerHelper:
    """Keeps one worker for the rest of a run, so that it loads its libraries once."""

    def __init__(self, builder: Builder, home: Home, cluster: ClusterSettings) -> None:
        self._builder, self._home, self._cluster = builder, home, cluster
        self._name, self._stopped = str(uuid.uuid4()), threading.Event()
        self._asking = ExitStack()

    def get_ready(self) -> None:
        from celery import Celery

        _file(self._home, self._name, "asked").parent.mkdir(parents=True, exist_ok=True)
        self._asking.enter_context(locked(self._home, f"asking-{self._name}"))
        with Celery(broker=self._cluster.broker_url, set_as_current=False) as app:
            app.send_task(
                BATCH_TASK, [self._name], queue="dagster", retry=False, ignore_result=True
            )
        while not self._is_serving():
            if self._stopped.wait(10 * POLL_S):
                raise ChildProcessError("no worker was free")

    def build(self, share: Share) -> Reply:
        draft, built = (_file(self._home, self._name, own) for own in ("asking", "built"))
        draft.write_bytes(pickle.dumps((self._builder, share)))
        draft.replace(_file(self._home, self._name, "asked"))
        for n_polls in itertools.count(1):
            if built.exists():
                break
            if self._stopped.wait(POLL_S) or not (n_polls % 10 or self._is_serving()):
                raise ChildProcessError("its worker has gone")
        reply: Reply = pickle.loads(built.read_bytes())
        built.unlink()
        return reply

    def stop(self) -> None:
        self._stopped.set()
        self._asking.close()
        for ending in ("asked", "draft", "built"):
            _file(self._home, self._name, ending).unlink(missing_ok=True)

    def _is_serving(self) -> bool:
        return is_held(self._home, f"serving-{self._name}")
