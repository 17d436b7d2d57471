"""Two things that a sensor asks of Dagster, for which it has no public call."""

from collections.abc import Callable
from functools import partial

import dagster as dg
from dagster._core.execution.backfill import BulkActionsFilter, BulkActionStatus
from dagster._core.remote_origin import GrpcServerCodeLocationOrigin

RELOAD_TIMEOUT_S = 180


def is_backfilling(instance: dg.DagsterInstance) -> bool:
    requested = BulkActionsFilter(statuses=[BulkActionStatus.REQUESTED])
    return bool(instance.get_backfills(requested, limit=1))


def definitions_reloader(context: dg.SensorEvaluationContext) -> Callable[[], object] | None:
    """Give a call that does what the UI's reload button does; None outside a code server."""
    origin = context.code_location_origin
    if not isinstance(origin, GrpcServerCodeLocationOrigin):
        return None
    return partial(origin.create_client().reload_code, timeout=RELOAD_TIMEOUT_S)
