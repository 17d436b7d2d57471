import json
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import dagster as dg
import pytest

from shared.home import Home
from shared.lake.store import Lake
from shared.settings.platform import WebhookSettings
from sunvane import notifications as posting
from sunvane.notifications import NOTIFICATIONS
from sunvane.webhook import notify
from tests.services import free_port

pytestmark = pytest.mark.slow

NOW = datetime.now(UTC)


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.statuses.pop(0) if self.server.statuses else 200
        if status == 200:
            self.server.received.append(body)
        time.sleep(self.server.delay_s)
        with suppress(ConnectionError):
            self.send_response(status)
            for header in self.server.reply_headers.items():
                self.send_header(*header)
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
    server.delay_s, server.reply_headers = 0, {}
    threading.Thread(target=server.serve_forever, args=[0.05]).start()
    url = f"http://127.0.0.1:{server.server_port}/hook"
    with Lake(Home(tmp_path)) as server.lake, dg.DagsterInstance.ephemeral() as server.instance:
        server.lake.ensure([NOTIFICATIONS])
        server.tick = lambda after_s=0, **settings: notify(
            server.lake,
            server.instance,
            WebhookSettings(url=url, **settings),
            NOW + timedelta(seconds=after_s),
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


def test_a_receiver_that_answers_after_six_seconds_gets_one_post(hook):
    hook.delay_s = 6
    set_alarms(hook.lake, T1=5)
    assert [hook.tick(), hook.tick(9999), len(hook.received)] == [1, 0, 1]


def test_a_post_that_is_never_answered_is_repeated_once(hook, monkeypatch):
    monkeypatch.setattr(posting, "TIMEOUT_S", 0.2)
    hook.delay_s = 0.5
    set_alarms(hook.lake, T1=5)
    for after_s in (0, 60, 3600, 7200, 99_999):
        hook.tick(after_s)
    (stored,) = hook.lake.read(NOTIFICATIONS).to_dicts()
    assert (stored["attempts"], stored["due_at"], stored["sent_at"]) == (2, None, None)


@pytest.mark.parametrize(("status", "n_sent"), [(307, 1), (308, 1), (302, 0)])
def test_a_redirect_is_followed_only_if_it_keeps_the_body(hook, status, n_sent):
    hook.statuses, hook.reply_headers = [status], {"Location": "/moved"}
    set_alarms(hook.lake, T1=5)
    assert hook.tick() == n_sent
    assert [body["unit"] for body in hook.received] == ["T1"] * n_sent


@pytest.mark.parametrize("is_date", [False, True])
def test_retry_after_holds_every_post_back(hook, is_date):
    until = format_datetime(datetime.now(UTC) + timedelta(seconds=900), usegmt=True)
    hook.statuses, hook.reply_headers = [429], {"Retry-After": until if is_date else "900"}
    set_alarms(hook.lake, T1=5, T2=5)
    assert [hook.tick(after_s) for after_s in (0, 600, 901)] == [0, 0, 2]


def test_slack_gets_text_that_is_no_link_or_mention(hook):
    set_alarms(hook.lake, **{"<!channel> & *T1*": 5})
    hook.tick(format="slack")
    assert hook.received == [
        {"text": "farm/&lt;!channel&gt; &amp; *T1* (simulated): It runs hot.", "mrkdwn": False}
    ]


def test_teams_gets_an_adaptive_card(hook):
    set_alarms(hook.lake, T1=5)
    hook.tick(format="teams")
    (attachment,) = hook.received[0]["attachments"]
    assert hook.received[0]["type"] == "message"
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["type"] == "AdaptiveCard"
    (block,) = attachment["content"]["body"]
    assert block["inlines"] == [{"type": "TextRun", "text": "farm/T1 (simulated): It runs hot."}]
