"""``sunvane up`` and ``sunvane worker``: the processes that serve a home until Ctrl-C."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NoReturn

import dagster as dg
import yaml

from shared.errors import SettingsError, UserError
from shared.home import Home, write_atomically
from shared.lake.upkeep import make_room
from shared.locks import LockHeld, locked
from shared.orchestration.instance import dagster_environment, open_instance
from shared.orchestration.preparing import prepare
from sunvane.assembly import build_pipeline
from sunvane.report.hosting import hosted
from sunvane.report.selection import Selection
from sunvane.report.task import URL_VARIABLE
from sunvane.settings import load_settings

LOOPBACK = "127.0.0.1"
SHUTDOWN_TIMEOUT_S = 60
WORKSPACE = {
    "load_from": [
        {"python_module": {"module_name": "sunvane.definitions", "location_name": "sunvane"}}
    ]
}


def serve(home: Home, port: int, tell: Callable[[str], None]) -> None:
    """Serve until interrupted. Dagster's own output goes to a log file in the home."""
    load_settings(home)
    _check_port_is_free(port)
    make_room(home)
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(home, "up", wait=False))
        except LockHeld:
            raise UserError(f"`sunvane up` is already serving {home.root}.") from None
        instance = stack.enter_context(open_instance(home))
        pipeline = build_pipeline(home)
        with pipeline.open_lake() as lake:
            prepare(pipeline, lake)
        log_file = home.dagster / "up.log"
        # A service manager stops with SIGTERM, and a background job starts with SIGINT ignored.
        for request_to_stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(request_to_stop, signal.default_int_handler)
        os.environ[URL_VARIABLE] = stack.enter_context(hosted(Selection().path_in(home), LOOPBACK))
        services = _start(home, port, log_file)
        try:
            tell("Starting Dagster…")
            while services.poll() is None and not _is_listening(port):
                time.sleep(0.2)
            if services.poll() is None:
                tell(f"Watching {home.inbox}\nThe UI is at http://{LOOPBACK}:{port}. Ctrl-C stops.")
            services.wait()
        except KeyboardInterrupt:
            tell("Stopping…")
            _stop(services, instance)
            tell("Stopped. Unfinished work resumes at the next start.")
            return
    raise UserError(f"Dagster stopped unexpectedly. Its log is {log_file}.")


def _check_port_is_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise UserError(
            f"Port {port} is in use or not allowed ({os.strerror(error.errno or 0)}). "
            f"Choose another, as in `sunvane up --port {port % 65535 + 1}`."
        ) from error


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _start(home: Home, port: int, log_file: Path) -> subprocess.Popen[bytes]:
    workspace = home.dagster / "workspace.yaml"
    write_atomically(workspace, yaml.safe_dump(WORKSPACE))
    command = [sys.executable, "-m", "dagster", "dev", "--workspace", str(workspace)]
    command += ["--host", LOOPBACK, "--port", str(port)]
    command += ["--log-level", "warning", "--code-server-log-level", "warning"]
    with log_file.open("wb") as log:
        return subprocess.Popen(
            command,
            cwd=home.dagster,
            env=dagster_environment(home),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )


def _stop(services: subprocess.Popen[bytes], instance: dg.DagsterInstance) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Left alone, runs would outlive the services. What they have committed stays.
    launched = dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED])
    for run in instance.get_runs(launched):
        if run.remote_job_origin:
            with suppress(dg.DagsterError):
                instance.run_launcher.terminate(run.run_id)
    services.terminate()
    try:
        services.wait(SHUTDOWN_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        services.kill()


def become_worker(home: Home) -> NoReturn:
    """Replace this process with the worker, so that signals reach it directly."""
    if load_settings(home).cluster is None:
        raise SettingsError(f"Workers need a [cluster] block in {home.settings_file}.")
    open_instance(home).dispose()
    name = f"sunvane-{os.getpid()}@{socket.gethostname()}"
    command = [sys.executable, "-m", "celery", "--quiet", "--app", "shared.cluster.celery_app"]
    command += ["worker", "--hostname", name, "--loglevel", "INFO", "--without-mingle"]
    os.chdir(home.dagster)
    os.execve(sys.executable, command, dagster_environment(home))
