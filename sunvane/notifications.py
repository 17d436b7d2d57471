"""The record of what the webhook has sent or still owes."""

from shared.lake.schema import Column, Table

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
