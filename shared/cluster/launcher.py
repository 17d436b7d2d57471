"""Dagster's Celery launcher, with a Terminate that ends a run as cancelled."""

from dagster_celery.launcher import CeleryRunLauncher


class CancellingRunLauncher(CeleryRunLauncher):
    """The stock class only signals the worker, so Dagster sees a crash and retries the run."""

    def terminate(self, run_id: str) -> bool:
        run = self._instance.get_run_by_id(run_id)
        if run is None or run.is_finished:
            return False
        self._instance.report_run_canceling(run)
        return super().terminate(run_id)
