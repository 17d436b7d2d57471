"""Posts new alarms and failed runs to a webhook: once per episode, with retries, never history."""

import json
import os
import urllib.error
import urllib.request
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from http.client import HTTPException
from typing import Any

import dagster as dg
import polars as pl

from shared.errors import UserError
from shared.lake.store import Lake
from shared.pipeline.graph import Pipeline
from shared.settings.platform import WebhookSettings
from sunvane.assembly import ALARMS
from sunvane.notifications import NOTIFICATIONS

URL_VARIABLE = "SUNVANE_WEBHOOK_URL"
TICK_SECONDS = 15
TIMEOUT_S = 5
# With the timeout, this keeps a tick well inside Dagster's minute.
POSTS_PER_TICK = 8
# Waits double from one tick, so the last attempt comes about 17 hours after the first.
MAX_ATTEMPTS = 13
Notice = dict[str, Any]


def webhook_sensor(pipeline: Pipeline) -> dg.SensorDefinition:
    @dg.sensor(
        description="Posts new alarms and failed runs, if a webhook is set.",
        minimum_interval_seconds=TICK_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def webhook(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        try:
            settings = pipeline.load_settings().webhook
        except UserError as error:
            return dg.SkipReason(str(error))
        if not (os.environ.get(URL_VARIABLE) or settings.url):
            return dg.SkipReason("No webhook is set.")
        with pipeline.open_lake() as lake:
            n_sent = notify(lake, context.instance, settings, datetime.now(UTC))
        return dg.SkipReason(f"Sent {n_sent}; see {NOTIFICATIONS.name}.")

    return webhook


def notify(
    lake: Lake, instance: dg.DagsterInstance, settings: WebhookSettings, now: datetime
) -> int:
    """Queue what is new, post what is due, and count the deliveries."""
    since = now - timedelta(days=settings.max_age_days)
    known = set(lake.read(NOTIFICATIONS)["id"])
    fresh = [
        {**notice, "attempts": 0, "due_at": now}
        for notice in (*_new_alarms(lake, since), *_new_failures(instance, since))
        if notice["id"] not in known
    ]
    _save(lake, fresh)

    url = os.environ.get(URL_VARIABLE) or str(settings.url)
    waiting = lake.read(NOTIFICATIONS, where=f"sent_at IS NULL AND attempts < {MAX_ATTEMPTS}")
    n_sent = 0
    for notice in (
        waiting.filter(pl.col("due_at") <= now).sort("due_at", "id").head(POSTS_PER_TICK).to_dicts()
    ):
        error = _post(url, notice["payload"])
        wait = timedelta(seconds=TICK_SECONDS * 2 ** notice["attempts"])
        notice |= {"attempts": notice["attempts"] + 1, "error": error}
        notice |= {"due_at": now + wait} if error else {"sent_at": now}
        _save(lake, [notice])
        n_sent += error is None
    return n_sent


def _new_alarms(lake: Lake, since: datetime) -> Iterator[Notice]:
    """Late data can move an episode's dates, so one counts as told if it holds a told alarm."""
    if not lake.has_table(ALARMS):
        return
    alarms = lake.query(
        f"""
        SELECT site, unit, component, raised_at, summary, is_simulated FROM {ALARMS} AS alarm
        WHERE raised_at >= ? AND NOT EXISTS (
            FROM {NOTIFICATIONS.name} AS told
            WHERE (told.site, told.unit, told.component) = (alarm.site, alarm.unit, alarm.component)
            AND told.raised_at BETWEEN alarm.started_at AND coalesce(alarm.ended_at, 'infinity')
        )
        """,
        [since],
    )
    for alarm in alarms.to_dicts():
        where = f"{alarm['site']}/{alarm['unit']}"
        marker = " (simulated)" if alarm["is_simulated"] else ""
        facts = alarm | {"event": "alarm", "raised_at": alarm["raised_at"].isoformat()}
        key = f"{where}/{alarm['component']}/{facts['raised_at']}"
        yield alarm | _notice(key, f"{where}{marker}: {alarm['summary']}", facts)


def _new_failures(instance: dg.DagsterInstance, since: datetime) -> Iterator[Notice]:
    """A job that fails again and again is one episode, until it succeeds."""
    ended = [dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.SUCCESS]
    for record in instance.get_run_records(dg.RunsFilter(statuses=ended[:1], updated_after=since)):
        run = record.dagster_run
        same_job = dg.RunsFilter(job_name=run.job_name, statuses=ended)
        if not any(before.is_failure for before in instance.get_runs(same_job, run.run_id, 1)):
            facts = {"event": "run_failed", "job": run.job_name, "run_id": run.run_id}
            yield _notice(run.run_id, f"Run {run.run_id} of {run.job_name} failed.", facts)


def _notice(key: str, text: str, facts: dict[str, Any]) -> Notice:
    return {"id": key, "payload": json.dumps({"id": key, "text": text, **facts})}


def _save(lake: Lake, notices: list[Notice]) -> None:
    if notices:
        rows = NOTIFICATIONS.frame(notices)
        with lake.transaction() as transaction:
            transaction.replace(NOTIFICATIONS, rows.select("id"), rows)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Following one would turn the POST into a GET, and lose the message."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _post(url: str, payload: str) -> str | None:
    """Give None on success, or else a reason that does not repeat the address."""
    if not url.startswith(("http://", "https://")):
        return "The address must start with http:// or https://."
    try:
        request = urllib.request.Request(
            url, payload.encode(), {"Content-Type": "application/json"}
        )
        urllib.request.build_opener(_NoRedirects).open(request, timeout=TIMEOUT_S).close()
    except urllib.error.HTTPError as error:
        return f"HTTP {error.code}"
    except (OSError, ValueError, HTTPException) as error:
        reason = getattr(error, "reason", None)
        return type(reason if isinstance(reason, Exception) else error).__name__
    return None
