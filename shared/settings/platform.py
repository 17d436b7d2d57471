"""The parts of sunvane.toml that belong to no site."""

import os
from collections.abc import Mapping
from datetime import time
from typing import Any, Literal

from pydantic import Field

from shared.settings.base import Block, unless
from shared.settings.cluster import ClusterSettings
from shared.settings.source import ZoneName


class ScheduleSettings(Block):
    """When `sunvane up` does its regular work."""

    daily_at: time = Field(time(5), description="Time of the daily run, such as `05:00`.")
    timezone: ZoneName = Field("UTC", description="Zone that `daily_at` is in.")
    refit: Literal["never", "weekly", "monthly"] = Field(
        "never",
        description="How often to fit new models, which replace the active ones only if they "
        "are no worse on held-out days.",
    )
    settle_seconds: float = Field(
        10, ge=0, description="How long a file must stay unchanged before it is read."
    )
    history_days: int | None = Field(
        None,
        ge=1,
        description="Days of Dagster's runs and events to keep; unset, all. Each partition's "
        "latest materialisation stays.",
    )


class ComputeSettings(Block):
    """How much of the machine a run may take."""

    processes: int | None = Field(
        None,
        ge=1,
        description="Most processes that compute at once; unset, one for each core that has 2 GB.",
    )


class WarehouseSettings(Block):
    """What goes into warehouse.duckdb."""

    tables: Literal["all", "marts"] = Field(
        "all", description="`marts` keeps the file small and quick to publish on a large fleet."
    )


class WebhookSettings(Block):
    """Where `sunvane up` posts new alarms and failed runs."""

    url: str | None = Field(
        None,
        pattern=r"^https?://\S+$",
        description="Address to post JSON to; if it holds a secret, set `SUNVANE_WEBHOOK_URL` "
        "instead.",
    )
    format: Literal["json", "slack", "teams"] = Field(
        "json",
        description="The body: our own fields, a Slack message, or an Adaptive Card for a Teams "
        "workflow.",
    )
    max_age_days: int = Field(
        3, ge=1, description="Alarms raised longer ago than this are history, and are not sent."
    )

    def ignored(self) -> dict[str, str]:
        has_address = self.url or os.environ.get("SUNVANE_WEBHOOK_URL")
        return unless(has_address, "the webhook has no address", "format", "max_age_days")


class PlatformSettings(Block):
    """The whole file, less the sites: a subclass adds one field of sites per domain."""

    schedule: ScheduleSettings = ScheduleSettings()
    compute: ComputeSettings = ComputeSettings()
    warehouse: WarehouseSettings = WarehouseSettings()
    webhook: WebhookSettings = WebhookSettings()
    cluster: ClusterSettings | None = None

    def sites(self, domain: str) -> Mapping[str, Any]:
        sites: Mapping[str, Any] = getattr(self, domain)
        return sites
