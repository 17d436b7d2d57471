"""What is put right before a home is brought up to date: by `run`, `up` and the daily job."""

from shared.lake.publish import retry_swap
from shared.lake.store import Lake
from shared.models.fitting import recheck_after_upgrade
from shared.pipeline import ledger
from shared.pipeline.graph import Pipeline


def prepare(pipeline: Pipeline, lake: Lake) -> None:
    """Have what failed tried again, and models looked over if a library has changed."""
    retry_swap(pipeline.home)
    ledger.retry_failures(lake)
    for step in pipeline.steps:
        if step.fits_models:
            recheck_after_upgrade(lake, step)
