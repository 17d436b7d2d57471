"""Posts new alarms and failed runs to a webhook: once per episode, with retries, never history."""

import json
import os
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import dagster as dg
import polars as pl

from shared.errors import UserError
from shared.lake.store import Lake
from shared.pipeline.graph import Pipeline
from shared.settings.platform import WebhookSettings
from sunvane.assembly import ALARMS, FINDINGS
from sunvane.notifications import BODIES, NOTIFICATIONS, UNANSWERED, Refusal, post

URL_VARIABLE = "SUNVANE_WEBHOOK_URL"
TICK_SECONDS = 15
# No post is begun after this long. With its timeout, a tick stays inside Dagster's minute.
POSTING_S = 15
PAUSED = "; the receiver asked for a pause"
LONGEST_PAUSE = timedelta(hours=12)
REPEAT_UNANSWERED_AFTER = timedelta(hours=1)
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
        for notice in (
            *_new_alarms(lake, since),
            *_worse_findings(lake),
            *_new_failures(instance, since),
        )
        if notice["id"] not in known
    ]
    _save(lake, fresh)

    url = os.environ.get(URL_VARIABLE) or str(settings.url)
    unsent = lake.read(NOTIFICATIONS, where="sent_at IS NULL AND due_at IS NOT NULL")
    waiting = unsent.filter(pl.col("attempts") < MAX_ATTEMPTS)
    # A receiver that asked for a pause meant it for every post.
    if not unsent.filter(pl.col("error").str.ends_with(PAUSED), pl.col("due_at") > now).is_empty():
        return 0
    n_sent, started = 0, time.monotonic()
    for notice in waiting.filter(pl.col("due_at") <= now).sort("due_at", "id").to_dicts():
        refusal = post(url, BODIES[settings.format](notice["payload"]))
        _save(lake, [notice | _after_attempt(notice, refusal, now)])
        n_sent += refusal is None
        if time.monotonic() - started > POSTING_S or (refusal and refusal.retry_after):
            break
    return n_sent


def _after_attempt(notice: Notice, refusal: Refusal | None, now: datetime) -> Notice:
    attempted = {"attempts": notice["attempts"] + 1, "error": refusal and refusal.reason}
    if refusal is None:
        return attempted | {"sent_at": now}
    wait = timedelta(seconds=TICK_SECONDS * 2 ** notice["attempts"])
    if refusal.retry_after:
        wait = max(wait, min(refusal.retry_after, LONGEST_PAUSE))
        attempted["error"] = refusal.reason + PAUSED
    elif refusal.reason == UNANSWERED:
        # It has most likely arrived. One repeat covers a receiver that hung; more are a nuisance.
        is_repeat = notice["error"] == UNANSWERED
        return attempted | {"due_at": None if is_repeat else now + REPEAT_UNANSWERED_AFTER}
    return attempted | {"due_at": now + wait}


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
    answered = _answered(lake).filter(~pl.col("is_worse")).rows(named=True)
    for alarm in alarms.to_dicts():
        if any(
            all(own[name] == alarm[name] for name in ("site", "unit", "component"))
            and own["first_day"] <= alarm["raised_at"].date() <= own["last_day"] + timedelta(1)
            for own in answered
        ):
            continue
        where = f"{alarm['site']}/{alarm['unit']}"
        marker = " (simulated)" if alarm["is_simulated"] else ""
        facts = alarm | {"event": "alarm", "raised_at": alarm["raised_at"].isoformat()}
        key = f"{where}/{alarm['component']}/{facts['raised_at']}"
        yield alarm | _notice(key, f"{where}{marker}: {alarm['summary']}", facts)


def _answered(lake: Lake) -> pl.DataFrame:
    if not lake.has_table(FINDINGS):
        return pl.DataFrame(schema={"is_worse": pl.Boolean})
    return lake.query(
        f"SELECT findings.*, (SELECT count(*) FROM ops.acks WHERE acks.id = findings.id) AS n_acks "
        f"FROM {FINDINGS} WHERE ack IS NOT NULL"
    )


def _worse_findings(lake: Lake) -> Iterator[Notice]:
    """Tell once, for each time that it was acknowledged, that a finding has come back."""
    for own in _answered(lake).filter("is_worse").to_dicts():
        facts = {
            name: own[name] for name in ("site", "unit", "component", "summary", "is_simulated")
        }
        marker = " (simulated)" if own["is_simulated"] else ""
        text = (
            f"{own['site']}/{own['unit']}{marker}, worse than when it was marked: {own['summary']}"
        )
        yield _notice(f"{own['id']}/worse/{own['n_acks']}", text, facts | {"event": "worse"})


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
