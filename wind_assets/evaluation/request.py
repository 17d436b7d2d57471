"""What ``sunvane evaluate`` hands a subject, and what the subject hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from shared.errors import UserError
from shared.pipeline.work import SiteReader
from shared.registry import Registry
from wind_assets.quality.tables import CHECKED_SCADA, usable_rows
from wind_assets.settings import WindSite


@dataclass(frozen=True)
class Request:
    """One site's data to evaluate on. Empty ``methods`` means the subject's own choice."""

    site: SiteReader
    turbines: Sequence[str]
    methods: Sequence[str]
    seed: int

    @property
    def settings(self) -> WindSite:
        settings: WindSite = self.site.settings
        return settings

    def checked_methods(self, known: Registry[Any]) -> tuple[str, ...]:
        """Give the methods asked for, each once, or say which name is unknown."""
        try:
            return tuple(dict.fromkeys(map(known.check, self.methods)))
        except ValueError as error:
            raise UserError(f"--method: {error}.") from None

    def rows(self, turbine: str) -> pl.DataFrame:
        """Give a turbine's whole history as methods take it."""
        return usable_rows(self.site.read(CHECKED_SCADA, units=[turbine]))


@dataclass(frozen=True)
class Findings:
    """One table of results. Numeric columns are metrics; the others say what a row is about."""

    title: str
    rows: pl.DataFrame
    note: str = ""


SUBJECTS: Registry[Callable[[Request], Sequence[Findings]]] = Registry(
    "subject",
    {
        "labels": "wind_assets.evaluation.labels.site:evaluate_site",
        "power-curves": "wind_assets.evaluation.power_curves:evaluate_site",
        "novelty": "wind_assets.evaluation.novelty.site:evaluate_site",
        "normal-behaviour": "wind_assets.evaluation.normal_behaviour.site:evaluate_site",
    },
)
