"""Dagster's Celery launcher, with a Terminate that ends a run as cancelled."""

import dagster as dg
from dagster_celery.launcher import CeleryRunLauncher
from dagster_celery.tags import DAGSTER_CELERY_TASK_ID_TAG


class CancellingRunLauncher(CeleryRunLauncher):
    """The stock class only signals the worker, so Dagster sees a crash and retries the run."""

    def terminate(self, run_id: str) -> bool:
        run = self._instance.get_run_by_id(run_id)
        if run is None or run.is_finished:
            return False
        self._instance.report_run_canceling(run)
        if DAGSTER_CELERY_TASK_ID_TAG in run.tags:
            super().terminate(run_id)
        if run.status is dg.DagsterRunStatus.STARTING:
            # It may still be in the broker's queue, where no process would ever answer.
            self._instance.report_run_canceled(run)
        return True
