"""One turbine's novelty model: from labelled rows to a p-value for each."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
import polars as pl
from pydantic import TypeAdapter

from shared.arrays import Floats, Mask, day_numbers, evenly_spaced, floats
from shared.errors import ModelSkipped
from shared.estimator import Estimator
from wind_assets.novelty.bands import QuantileBand
from wind_assets.novelty.healthy_curve import HealthyCurve
from wind_assets.novelty.methods import DETECTORS
from wind_assets.novelty.methods.base import Detector
from wind_assets.novelty.methods.bins import MIN_BIN_ROWS, wind_bin
from wind_assets.novelty.p_values import History, cautious_p, conformal_p, sequential_p
from wind_assets.novelty.records import (
    VARIABLES,
    check_enough,
    has_rotor_speed,
    is_labelled_normal,
    measured,
    raw_records,
    screen,
    screen_as_published,
)
from wind_assets.novelty.settings import NoveltySettings, VariableSet
from wind_assets.turbine import TurbineSpec

# Whole days are held out, all through the window, so every season is calibrated.
_CALIBRATE_EVERY_DAYS = 3
_CALIBRATION_ROWS = 4000
_LEAST_CALIBRATION_ROWS = 100
_NEAR_RATED_SHARE = 0.95
_TURNING_RPM = (1e-3, np.inf)


@dataclass(frozen=True)
class _Scorer:
    """A detector of one variable set, and its scores of healthy rows."""

    variable_set: VariableSet
    bands: list[QuantileBand]
    detector: dict[str, Any]
    healthy_scores: list[float]
    healthy_wind_ms: list[float]


@dataclass(frozen=True)
class _Stored:
    spec: TurbineSpec
    settings: NoveltySettings
    curve: HealthyCurve
    power_band: QuantileBand
    known_bins: list[int]
    scorers: list[_Scorer]


@cache
def _stored_form() -> TypeAdapter[_Stored]:
    """Build the schema once, as that takes longer than reading a model."""
    return TypeAdapter(_Stored)


class NoveltyModel(Estimator):
    """Scores each record against those of a healthy training window.

    Frames are one turbine's, sorted by `ts`. The labeller's `state` and `reason` are
    used if present, to keep stops and curtailment out.

    Parameters
    ----------
    spec : TurbineSpec
        The turbine's ratings.
    settings : NoveltySettings, optional
        The detector, its variables and its mode.

    Attributes
    ----------
    curve_ : HealthyCurve
        The reference for lost power, which is the same under every preset.
    power_band_ : QuantileBand
        The pre-classification.
    known_bins_ : list of int
        Bins of wind speed with enough training rows to judge others by.
    scorers_ : list
        The chosen variable set, then power alone for rows without rotor speed.

    References
    ----------
    .. [1] Nhantingo (2026), pre-classification by quantile regression, and the detectors. See "How
           a record is scored" in docs/methods/novelty.md.
    """

    def __init__(self, spec: TurbineSpec, settings: NoveltySettings | None = None) -> None:
        self.spec = spec
        self.settings = settings or NoveltySettings()

    def fit(self, frame: pl.DataFrame) -> Self:
        """Learn from the training window, or raise `ModelSkipped`."""
        is_free = self._screen_free_running(frame).is_null().to_numpy()
        rows = frame.filter(is_free & is_labelled_normal(frame))
        check_enough(rows, "rows of normal production")
        self.curve_, is_healthy = HealthyCurve.fit(rows)
        rows = rows.filter(is_healthy)
        counts = np.bincount(wind_bin(floats(rows, "wind_speed_ms")))
        self.known_bins_ = np.flatnonzero(counts >= MIN_BIN_ROWS).tolist()

        if self.settings.is_published:
            limits = self.settings.rotor_speed_range_rpm
            rows = frame.filter(screen_as_published(frame, self.spec, limits).is_null())
            check_enough(rows, "rows within rotor_speed_range_rpm")
        wind_ms = self._band_wind(rows)
        self.power_band_ = self._fit_band(rows, wind_ms, "power_kw")
        self.scorers_ = [self._fit_scorer(rows, wind_ms, "power")]
        if self.settings.variables != "power" and has_rotor_speed(rows):
            self.scorers_.insert(0, self._fit_scorer(rows, wind_ms, self.settings.variables))
        return self

    def predict(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Score every row.

        Returns
        -------
        polars.DataFrame
            `novelty_p`, or else `novelty_reason`; `band_side` (below, inside or above);
            `is_curtailed`; and while it runs, `healthy_power_kw` and `healthy_spread_kw`.
        """
        measured_ms = np.nan_to_num(floats(frame, "wind_speed_ms"), posinf=0)
        is_known = pl.Series(np.isin(wind_bin(measured_ms), self.known_bins_))
        reason = self._screen(frame)
        is_judged = reason.is_null() & (is_known | self.settings.is_published)
        p_values = np.full(frame.height, np.nan)
        wind_ms, judged = self._band_wind(frame), is_judged.to_numpy()
        p_values[judged] = self._p_values(frame.filter(is_judged), wind_ms[judged])
        novelty_p = pl.Series(p_values, nan_to_null=True)

        lower_kw, _, upper_kw = map(pl.Series, self.power_band_.at(wind_ms))
        hindrance = self._screen_free_running(frame)
        is_curtailed = hindrance.eq_missing("curtailed")
        healthy = self.curve_.predict(frame)
        # Rated power holds for stronger winds than training saw.
        is_rated = healthy["healthy_power_kw"] >= _NEAR_RATED_SHARE * self.spec.rated_power_kw
        is_running = (hindrance.is_null() | is_curtailed) & (is_known | is_rated)
        return pl.select(
            novelty_p=novelty_p,
            novelty_reason=pl.when(novelty_p.is_not_null())
            .then(None)
            .when(reason.is_not_null())
            .then(reason)
            .when(is_judged & (self.settings.mode == "sequential"))
            .then(pl.lit("warming_up"))
            .otherwise(pl.lit("rare_wind")),
            band_side=pl.when(~is_judged)
            .then(None)
            .when(frame["power_kw"] < lower_kw)
            .then(pl.lit("below"))
            .when(frame["power_kw"] > upper_kw)
            .then(pl.lit("above"))
            .otherwise(pl.lit("inside")),
            is_curtailed=is_curtailed,
        ).hstack(healthy.select(pl.when(is_running).then(pl.all()).name.keep()))

    def to_bytes(self) -> bytes:
        """Store the fitted model as JSON."""
        learnt = (self.curve_, self.power_band_, self.known_bins_, self.scorers_)
        return _stored_form().dump_json(_Stored(self.spec, self.settings, *learnt))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a model stored by `to_bytes`."""
        stored = _stored_form().validate_json(data)
        model = cls(stored.spec, stored.settings)
        model.curve_, model.power_band_ = stored.curve, stored.power_band
        model.known_bins_, model.scorers_ = stored.known_bins, stored.scorers
        return model

    def _screen_free_running(self, frame: pl.DataFrame) -> pl.Series:
        # The published rotor limits are one machine's, and must not blind the alarms.
        limits = None if self.settings.is_published else self.settings.rotor_speed_range_rpm
        return screen(frame, self.spec, limits)

    def _screen(self, frame: pl.DataFrame) -> pl.Series:
        chosen = screen_as_published if self.settings.is_published else screen
        uses_rotor = len(self.scorers_) > 1
        limits = self.settings.rotor_speed_range_rpm or (_TURNING_RPM if uses_rotor else None)
        return chosen(frame, self.spec, limits)

    def _band_wind(self, frame: pl.DataFrame) -> Floats:
        """Give the wind that the bands are drawn against, which other methods take as `wind_ms`."""
        if self.settings.is_published:
            return floats(frame, "wind_speed_ms")
        return self.curve_.correction.apply(frame)

    def _fit_band(self, rows: pl.DataFrame, wind_ms: Floats, variable: str) -> QuantileBand:
        values = measured(rows, variable)
        known = np.isfinite(values)
        fit = QuantileBand.of_lines if self.settings.is_published else QuantileBand.of_splines
        return fit(wind_ms[known], values[known], self.settings.band_quantiles)

    def _is_in_band(self, rows: pl.DataFrame, wind_ms: Floats) -> Mask:
        return self.power_band_.contains(wind_ms, floats(rows, "power_kw"))

    def _fit_scorer(
        self, rows: pl.DataFrame, wind_ms: Floats, variable_set: VariableSet
    ) -> _Scorer:
        method, is_in_band = DETECTORS[self.settings.method], self._is_in_band(rows, wind_ms)
        if self.settings.is_published:
            bands, detector = [], method.published()
            is_fitting, is_calibrating = np.ones_like(is_in_band), is_in_band
        else:
            bands = [
                self.power_band_ if name == "power_kw" else self._fit_band(rows, wind_ms, name)
                for name in VARIABLES[variable_set]
            ]
            detector = method()
            is_calibrating = day_numbers(rows) % _CALIBRATE_EVERY_DAYS == 0
            is_fitting = ~is_calibrating
        records = _records(rows, wind_ms, variable_set, bands)
        scores = detector.fit(records[is_fitting], is_in_band[is_fitting]).score(records)
        held = evenly_spaced(np.flatnonzero(is_calibrating & ~np.isnan(scores)), _CALIBRATION_ROWS)
        if len(held) < _LEAST_CALIBRATION_ROWS:
            raise ModelSkipped(
                f"the days set aside for calibration hold {len(held)} usable rows, "
                f"and p-values need {_LEAST_CALIBRATION_ROWS}"
            )
        healthy = scores[held].tolist(), records[held, -1].tolist()
        return _Scorer(variable_set, bands, detector.to_dict(), *healthy)

    def _p_values(self, rows: pl.DataFrame, wind_ms: Floats) -> Floats:
        """Score each row with the first variable set that has an answer for it."""
        p_values = np.full(rows.height, np.nan)
        for scorer in self.scorers_:
            if (is_wanted := np.isnan(p_values)).any():
                own = self._scorer_p_values(scorer, rows, wind_ms, is_wanted)
                p_values[is_wanted] = own[is_wanted]
        return p_values

    def _scorer_p_values(
        self, scorer: _Scorer, rows: pl.DataFrame, wind_ms: Floats, is_wanted: Mask
    ) -> Floats:
        detector: Detector = DETECTORS[self.settings.method].from_dict(scorer.detector)
        records = _records(rows, wind_ms, scorer.variable_set, scorer.bands)
        scores, healthy_scores = detector.score(records), np.array(scorer.healthy_scores)
        if self.settings.is_published:
            p_values = conformal_p(scores, healthy_scores)
        else:
            healthy_wind_ms = np.array(scorer.healthy_wind_ms)
            p_values = cautious_p(scores, records[:, -1], healthy_scores, healthy_wind_ms)
        if self.settings.mode == "sequential":
            known = ~np.isnan(p_values)
            history = History(
                records=records[known],
                day=day_numbers(rows)[known],
                is_in_band=self._is_in_band(rows, wind_ms)[known],
                is_normal=is_labelled_normal(rows)[known],
                fixed_p=p_values[known],
            )
            p_values[known] = sequential_p(detector, history, is_wanted[known], self.settings.alpha)
        return p_values


def _records(
    rows: pl.DataFrame, wind_ms: Floats, variable_set: VariableSet, bands: list[QuantileBand]
) -> Floats:
    """Give the set's variables, each standardised by its band if there are any."""
    records = raw_records(rows, variable_set)
    for column, band in enumerate(bands):
        records[:, column] = band.standardise(wind_ms, records[:, column])
    return records
