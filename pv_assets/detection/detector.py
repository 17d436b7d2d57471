"""The whole way from a tracker's checked rows to its daily states, for use in a notebook."""

from contextlib import suppress
from typing import Any, Self

import polars as pl

from pv_assets.detection.decision import decide_days, with_losses
from pv_assets.detection.methods import CLASSIFIERS, DayClassifier, Training
from pv_assets.detection.power_fit import calibrate
from pv_assets.detection.settings import DetectionSettings
from pv_assets.detection.shape.curves import examine_days
from pv_assets.detection.shape.light import with_light
from pv_assets.simulation.day import Day, split_days
from pv_assets.simulation.power import PowerModel
from pv_assets.tracker import Location, TrackerSpec
from shared.errors import ModelSkipped
from shared.estimator import Estimator

NO_LABELS = pl.DataFrame(schema={"day": pl.Date, "state": pl.String})


class StallDetector(Estimator):
    """Calibrates a power model, sets thresholds, and judges each day by its shape.

    Both `fit` and `predict` take the output of `pv_assets.quality.checks.check_power`.

    Parameters
    ----------
    spec, location : TrackerSpec
        The tracker's description, and its site.
    settings : DetectionSettings, optional
        The method, the inverter model and the false-alarm rate.

    References
    ----------
    .. [1] The DKASC tracker study, fault detection. See "Daily state" in docs/methods/trackers.md.
    """

    model_: PowerModel
    classifier_: DayClassifier
    metrics_: dict[str, Any]
    has_light_: bool

    def __init__(
        self, spec: TrackerSpec, location: Location, settings: DetectionSettings | None = None
    ) -> None:
        self.spec = spec
        self.location = location
        self.settings = settings or DetectionSettings()

    def fit(self, checked: pl.DataFrame, labels: pl.DataFrame = NO_LABELS) -> Self:
        """Learn from a record in any state of health; ``labels`` has ``day`` and ``state``.

        With too few sunny days, the nameplate model and cautious thresholds stand in.
        """
        self.has_light_ = any(
            checked[name].count() for name in ("ghi_wm2", "poa_wm2") if name in checked
        )
        days = self._days(checked)
        settings, method = self.settings, CLASSIFIERS[self.settings.method]
        self.model_ = PowerModel.nameplate(
            self.spec, settings.inverter_model, is_published=settings.is_published
        )
        with suppress(ModelSkipped):
            calibration = calibrate(days, self.spec, is_published=settings.is_published)
            self.model_ = calibration.models[settings.inverter_model]
        try:
            training = Training(days, self.location, self.model_, labels, settings)
            self.classifier_, self.metrics_ = method.fit(training)
        except ModelSkipped:
            if (stand_in := method.unfitted()) is None:
                raise
            self.classifier_, self.metrics_ = stand_in, {}
        return self

    def predict(self, checked: pl.DataFrame, peers: pl.DataFrame | None = None) -> pl.DataFrame:
        """Give a row for each day that has data: its state, cause, loss and evidence.

        ``peers`` may hold ``ts`` and a column of power in kW for each neighbour.
        """
        curves, evidence = examine_days(
            self._days(checked), self.model_, is_published=self.settings.is_published, peers=peers
        )
        verdicts = self.classifier_.predict(evidence, curves, self.location)
        return with_losses(decide_days(evidence, verdicts, self.model_))

    def _days(self, checked: pl.DataFrame) -> list[Day]:
        days = split_days(checked, self.location)
        return with_light(days, self.spec, is_measured=getattr(self, "has_light_", True))
