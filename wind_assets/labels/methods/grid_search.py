"""The grid searches of Souza (2025), one table of settings after another."""

from collections.abc import Callable
from itertools import product
from typing import Any, TypeVar

from shared.errors import ModelSkipped
from wind_assets.labels.settings import LabelSettings

Model = TypeVar("Model")


class GridSearch:
    """Fits one model, or with ``grid_search`` one for each point of the method's grid.

    Attributes
    ----------
    settings : LabelSettings
        The given ones, with the choices made so far.
    diagnostics : dict
        Every run of each search, with its score.

    References
    ----------
    .. [1] Souza (2025), the searches for DBSCAN, AE, VAE and KAN. See "As published" in
           docs/methods/labels.md.
    """

    def __init__(self, settings: LabelSettings) -> None:
        self.settings = settings
        self.diagnostics: dict[str, Any] = {}

    def best(
        self, table: str, fit: Callable[[LabelSettings], Model], **score: Callable[[Model], float]
    ) -> Model:
        """Give the model with the highest score. An error is given negated, and listed as it is."""
        grid = self.settings.grids().get(table) if self.settings.grid_search else None
        if not grid:
            return fit(self.settings)
        ((name, judge),) = score.items()
        runs, reason = [], ""
        for values in product(*grid.values()):
            point = dict(zip(grid, values, strict=True))
            try:
                model = fit(self.settings.changed(**{table: point}))
            except ModelSkipped as skipped:
                reason = str(skipped)
            else:
                runs.append((judge(model), point, model))
        if not runs:
            raise ModelSkipped(reason)
        self.diagnostics[f"{table}_search"] = [own | {name: abs(value)} for value, own, _ in runs]
        _, point, model = max(runs, key=lambda run: run[0])
        self.settings = self.settings.changed(**{table: point})
        return model
