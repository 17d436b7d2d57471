"""What a cluster changes in Dagster's configuration: PostgreSQL storage and Celery workers."""

import os
from typing import Any

from shared.settings.cluster import ClusterSettings

# dagster.yaml names this variable, so that the password in it is never written down.
BROKER_VARIABLE = "SUNVANE_BROKER_URL"
RETRIES_OF_A_LOST_RUN = 3


def cluster_config(cluster: ClusterSettings) -> dict[str, Any]:
    """Give the sections of dagster.yaml, and set the variable that they refer to."""
    os.environ[BROKER_VARIABLE] = cluster.broker_url
    # SQLAlchemy would pick psycopg 3, which dagster-postgres cannot use.
    database = {"postgres_url": cluster.postgres_url.replace("://", "+psycopg2://", 1)}
    broker = {"env": BROKER_VARIABLE}

    def plugin(module: str, name: str, config: dict[str, Any]) -> dict[str, Any]:
        return {"module": module, "class": name, "config": dict(config)}

    return {
        "run_storage": plugin("dagster_postgres.run_storage", "PostgresRunStorage", database),
        "schedule_storage": plugin(
            "dagster_postgres.schedule_storage", "PostgresScheduleStorage", database
        ),
        "event_log_storage": plugin(
            "shared.dagster_internals.postgres_event_log",
            "BatchedPostgresEventLogStorage",
            database,
        ),
        "run_launcher": plugin(
            "shared.cluster.launcher",
            "CancellingRunLauncher",
            {"broker": broker, "backend": broker},
        ),
        "concurrency": {"runs": {"max_concurrent_runs": cluster.workers}},
        "run_retries": {
            "enabled": True,
            "max_retries": RETRIES_OF_A_LOST_RUN,
            "retry_on_asset_or_op_failure": False,
        },
    }
