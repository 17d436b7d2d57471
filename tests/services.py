"""Starts Sunvane's own processes for a test, on loopback, and ends them by their ids."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta

from sunvane.status import pending_work

SUNVANE = [sys.executable, "-m", "sunvane"]
PATIENCE_S = 600


def sunvane(*arguments, home=None, **options):
    command = [*SUNVANE, *map(str, arguments), *(["--home", str(home)] if home else [])]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)


def sensors_only(settle_seconds):
    """Give a ``[schedule]`` whose daily job will not come due during a test."""
    far_off = datetime.now(UTC) + timedelta(hours=12)
    return {"settle_seconds": settle_seconds, "daily_at": f"{far_off:%H:%M}"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, what, pause_s=1.0):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(pause_s)
    return result


@contextmanager
def background(command, log_file, **options):
    """Run a command in a process group of its own, and leave nothing of that group behind."""
    with log_file.open("wb") as log:
        process = subprocess.Popen(
            list(map(str, command)), stdout=log, stderr=log, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        kill(process)


def kill(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class Server:
    """A running `sunvane up`."""

    def __init__(self, home, port, process):
        self.home, self.port, self.process = home, port, process
        self.url = f"http://127.0.0.1:{port}"

    def graphql(self, query, **variables):
        body = json.dumps({"query": query, "variables": variables}).encode()
        request = urllib.request.Request(
            f"{self.url}/graphql", body, {"Content-Type": "application/json"}
        )
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return json.load(reply)["data"]

    def runs(self):
        """List the runs, oldest first, with their tags as a dict."""
        found = self.graphql(
            """{ runsOrError { ... on Runs { results {
                id jobName status assetSelection { path } tags { key value } } } } }"""
        )["runsOrError"]["results"]
        return [
            run | {"tags": {tag["key"]: tag["value"] for tag in run["tags"]}} for run in found[::-1]
        ]

    def has_day(self, day):
        found = self.graphql(
            """{ assetNodeOrError(assetKey: {path: ["wind", "scores"]}) {
                ... on AssetNode { partitionKeysByDimension { partitionKeys } } } }"""
        )
        node = (found or {}).get("assetNodeOrError", {})
        return any(day in own["partitionKeys"] for own in node.get("partitionKeysByDimension", ()))

    def launch(self, job_name):
        """Launch a job as its schedule would, and give the run's id."""
        selector = {"repositoryLocationName": "sunvane", "repositoryName": "__repository__"}
        return self.graphql(
            """mutation($params: ExecutionParams!) { launchRun(executionParams: $params) {
                ... on LaunchRunSuccess { run { id } } } }""",
            params={"selector": selector | {"jobName": job_name}},
        )["launchRun"]["run"]["id"]

    def status(self, run_id):
        return next(run["status"] for run in self.runs() if run["id"] == run_id)

    def terminate(self, run_id):
        """Press Terminate."""
        self.graphql(
            "mutation($id: String!) { terminateRun(runId: $id) { __typename } }", id=run_id
        )

    def backfill(self, assets, partitions=None):
        """Launch a backfill as the UI does, and wait for its outcome."""
        selection = [{"path": name.split(".")} for name in assets]
        scope = {"partitionNames": partitions} if partitions else {"allPartitions": True}
        launched = self.graphql(
            """mutation($params: LaunchBackfillParams!) {
                launchPartitionBackfill(backfillParams: $params) {
                    ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message }
                }
            }""",
            params={"assetSelection": selection, **scope},
        )["launchPartitionBackfill"]
        assert "backfillId" in launched, launched
        return launched["backfillId"]

    def backfill_outcome(self, backfill_id):
        def outcome():
            status = self.graphql(
                """query($id: String!) { partitionBackfillOrError(backfillId: $id) {
                    ... on PartitionBackfill { status } } }""",
                id=backfill_id,
            )["partitionBackfillOrError"]["status"]
            return status != "REQUESTED" and status

        return wait_until(outcome, "the backfill ends", pause_s=2)

    def wait_until_idle(self):
        def is_idle():
            assert self.process.poll() is None, (self.home.dagster / "up.log").read_text()
            is_quiet = all(run["status"] in ("SUCCESS", "FAILURE") for run in self.runs())
            return is_quiet and not pending_work(self.home)

        wait_until(is_idle, "nothing is pending", pause_s=5)


@contextmanager
def serving(home):
    port, output = free_port(), home.root / "up.out"
    with background([*SUNVANE, "up", "--home", home.root, "--port", port], output) as process:
        wait_until(lambda: process.poll() is not None or is_listening(port), "the UI is up")
        assert process.poll() is None, output.read_text()
        yield Server(home, port, process)
