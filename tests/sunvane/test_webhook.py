import json
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import dagster as dg
import pytest

from shared.home import Home
from shared.lake.store import Lake
from shared.settings.platform import WebhookSettings
from sunvane.notifications import NOTIFICATIONS
from sunvane.webhook import notify
from tests.services import free_port

NOW = datetime.now(UTC)


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.statuses.pop(0) if self.server.statuses else 200
        if status == 200:
            self.server.received.append(body)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def hook(tmp_path, monkeypatch):
    """A receiver on loopback, with ``tick`` to run the sensor's work some seconds from now."""
    monkeypatch.delenv("SUNVANE_WEBHOOK_URL", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = HTTPServer(("127.0.0.1", 0), Receiver)
    server.received, server.statuses = [], []
    threading.Thread(target=server.serve_forever, args=[0.05]).start()
    settings = WebhookSettings(url=f"http://127.0.0.1:{server.server_port}/hook")
    with Lake(Home(tmp_path)) as server.lake, dg.DagsterInstance.ephemeral() as server.instance:
        server.lake.ensure([NOTIFICATIONS])
        server.tick = lambda after_s=0: notify(
            server.lake, server.instance, settings, NOW + timedelta(seconds=after_s)
        )
        yield server
    server.shutdown()
    server.server_close()


def set_alarms(lake, **hours_ago):
    lake.connection.execute(
        """CREATE SCHEMA IF NOT EXISTS marts;
        CREATE OR REPLACE TABLE marts.alarms AS
        SELECT 'farm' AS site, unit, 'gearbox' AS component, raised_at,
            raised_at - INTERVAL 1 DAY AS started_at, NULL::TIMESTAMPTZ AS ended_at,
            'It runs hot.' AS summary, true AS is_simulated
        FROM (SELECT unnest(?) AS unit, unnest(?) AS raised_at)""",
        [list(hours_ago), [NOW - timedelta(hours=hours) for hours in hours_ago.values()]],
    )


def test_an_alarm_is_sent_once_even_if_its_dates_move_and_history_never(hook):
    set_alarms(hook.lake, T1=5, T2=24 * 30)
    hook.tick()
    hook.tick(60)
    set_alarms(hook.lake, T1=7, T2=24 * 30)
    hook.tick(120)
    assert [(body["event"], body["text"]) for body in hook.received] == [
        ("alarm", "farm/T1 (simulated): It runs hot.")
    ]


def test_a_refused_post_is_retried_after_growing_waits(hook):
    hook.statuses += [503, 500]
    set_alarms(hook.lake, T1=5)
    assert [hook.tick(after_s) for after_s in (0, 10, 15, 40, 45, 999)] == [0, 0, 0, 0, 1, 0]
    assert hook.lake.read(NOTIFICATIONS).select("attempts", "error").rows() == [(3, None)]


def test_the_variable_overrides_the_setting_and_is_never_stored(hook, monkeypatch):
    monkeypatch.setenv("SUNVANE_WEBHOOK_URL", f"http://127.0.0.1:{free_port()}/secret-token")
    set_alarms(hook.lake, T1=5)
    assert hook.tick() == 0
    (stored,) = hook.lake.read(NOTIFICATIONS).to_dicts()
    assert stored["error"] == "ConnectionRefusedError"
    assert "secret-token" not in str(stored)


def test_an_address_that_cannot_be_sent_to_gives_the_kind_of_error(hook, monkeypatch):
    monkeypatch.setenv("SUNVANE_WEBHOOK_URL", f"http://127.0.0.1:{hook.server_port}/café")
    set_alarms(hook.lake, T1=5)
    assert hook.tick() == 0
    assert hook.lake.read(NOTIFICATIONS)["error"].to_list() == ["UnicodeEncodeError"]


def test_a_streak_of_failed_runs_is_sent_once(hook):
    @dg.job
    def nightly():
        pass

    runs = [
        hook.instance.create_run_for_job(nightly, status=dg.DagsterRunStatus[status])
        for status in ("FAILURE", "FAILURE", "SUCCESS", "FAILURE")
    ]
    hook.tick()
    hook.tick(60)
    assert {body["run_id"] for body in hook.received} == {runs[0].run_id, runs[3].run_id}
    assert len(hook.received) == 2
