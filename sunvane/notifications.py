"""Notices for the webhook: the record of those sent or owed, their wording, and posting one."""

import html
import json
import urllib.error
import urllib.request
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from typing import Any
from urllib.parse import urlsplit

from shared.lake.schema import Column, Table

TIMEOUT_S = 30
UNANSWERED = "Posted, but no answer came"

NOTIFICATIONS = Table(
    "ops.notifications",
    "One row per alarm or failed run that the webhook has sent or is trying to send.",
    (
        Column("id", "VARCHAR", "Also in the payload, so that a receiver can spot a repeat."),
        Column("site", "VARCHAR", "The alarm's site; null for a failed run."),
        Column("unit", "VARCHAR", "Its turbine or tracker."),
        Column("component", "VARCHAR", "Its component."),
        Column("raised_at", "TIMESTAMPTZ", "When it was raised."),
        Column("payload", "VARCHAR", "The JSON that is posted."),
        Column("attempts", "INTEGER", "Posts tried."),
        Column("due_at", "TIMESTAMPTZ", "When the next attempt is due; null if none will be made."),
        Column("sent_at", "TIMESTAMPTZ", "When it was delivered."),
        Column("error", "VARCHAR", "Why the last attempt failed."),
    ),
    key=("id",),
)


def _slack_message(payload: str) -> str:
    # Slack reads <…> as a link or a mention, and wants just these three characters escaped.
    text = html.escape(json.loads(payload)["text"], quote=False)
    return json.dumps({"text": text, "mrkdwn": False})


def _adaptive_card(payload: str) -> str:
    # A TextRun is shown as it is, where a TextBlock would be read as Markdown.
    text = {"type": "TextRun", "text": json.loads(payload)["text"]}
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": [text]}],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return json.dumps({"type": "message", "attachments": [attachment]})


BODIES: Mapping[str, Callable[[str], str]] = {
    "json": lambda payload: payload,
    "slack": _slack_message,
    "teams": _adaptive_card,
}


@dataclass(frozen=True)
class Refusal:
    """Why a post did not succeed. ``reason`` never repeats the address, which may be secret."""

    reason: str
    retry_after: timedelta | None = None


class _Redirects(urllib.request.HTTPRedirectHandler):
    """Follows 307 and 308, which keep the body. The others would turn the POST into a GET."""

    def redirect_request(
        self, req: urllib.request.Request, fp: Any, code: int, msg: str, headers: Any, newurl: str
    ) -> urllib.request.Request | None:
        if code not in (307, 308) or urlsplit(newurl).scheme not in ("https", req.type):
            return None
        return urllib.request.Request(newurl, req.data, req.headers)


def post(url: str, body: str) -> Refusal | None:
    """Post JSON, and give None on success."""
    if not url.startswith(("http://", "https://")):
        return Refusal("The address must start with http:// or https://.")
    try:
        request = urllib.request.Request(url, body.encode(), {"Content-Type": "application/json"})
        urllib.request.build_opener(_Redirects).open(request, timeout=TIMEOUT_S).close()
    except urllib.error.HTTPError as error:
        with error:
            return Refusal(f"HTTP {error.code}", _pause(error.headers.get("Retry-After", "")))
    except TimeoutError:
        # One that struck before the whole request was out would have come as a URLError.
        return Refusal(UNANSWERED)
    except (OSError, ValueError, HTTPException) as error:
        reason = getattr(error, "reason", None)
        return Refusal(type(reason if isinstance(reason, Exception) else error).__name__)
    return None


def _pause(retry_after: str) -> timedelta | None:
    """Read the header as seconds or as a date (RFC 9110, section 10.2.3)."""
    with suppress(ValueError, OverflowError):
        if retry_after.strip().isdecimal():
            return timedelta(seconds=int(retry_after))
        until = parsedate_to_datetime(retry_after)
        return max(until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC), timedelta(0))
    return None
