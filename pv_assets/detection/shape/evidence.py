"""Gathers what one day's rows say about its tracker. No threshold is applied here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from pv_assets.detection.decision import PEER_SCORE
from pv_assets.detection.shape.angles import judge_angles
from pv_assets.detection.shape.clock import suspected_shifts
from pv_assets.detection.shape.expected import ExpectedPower
from pv_assets.detection.shape.hypotheses import (
    DayFits,
    Fit,
    compare,
    fixed_array_error,
    partly_stalled,
)
from pv_assets.detection.shape.light import is_cloudless, outshines_every_stall
from pv_assets.detection.shape.peers import PeerFit, compare_with_peers
from pv_assets.detection.shape.screening import Screening, screen, windy_s
from pv_assets.detection.tables import EVIDENCE_COLUMNS
from pv_assets.simulation.day import Day
from pv_assets.simulation.power import PowerModel
from pv_assets.states import Cause
from pv_assets.sun import zenith_and_azimuth
from shared.lake.schema import POLARS_TYPES

# A day that tracking explains this well has no clock to correct.
GOOD_FIT = 0.025
# A shift must cut the error to this share. But no stall is believed by a clock that puts the
# light itself an hour out.
SHIFT_GAIN, SURE_SHIFT_S = 0.85, 3600
# Gusts stow a tracker at mean speeds below its limit.
GUSTY_SHARE, GUSTY_S = 0.75, 7200
LEVEL_TILT_DEG = 20.0
# Within these, the calibration is a better guide to the day's level than the stall's own fit.
USUAL_GAINS = (0.85, 1.2)
# Snow can lie on a day whose air goes below the first, and is on average below the second.
FROST_C, THAW_C = 0.5, 3.0
MIN_PEER_LOSS = 0.03


@dataclass
class Examination:
    """One day's simulated curves, row by row, and its values for `EVIDENCE_COLUMNS`."""

    poa_wm2: np.ndarray
    tracking_power_kw: np.ndarray
    stalled_power_kw: np.ndarray
    evidence: dict[str, object]


class _Reading(NamedTuple):
    """A day as it looks with given clock shifts undone."""

    day: Day
    screening: Screening
    expected: ExpectedPower | None
    fits: DayFits | None
    shift_s: float

    @property
    def error(self) -> float:
        return self.fits.best_error if self.fits else np.inf


def examine_day(day: Day, model: PowerModel, peers_kw: Sequence[np.ndarray] = ()) -> Examination:
    """Correct the day's clock if it needs it, then fit tracking and stalls to its power."""
    reading = _best_reading(day, model)
    day, screening = reading.day, reading.screening
    examination = simulate_tracking(day, model)
    angles = None if model.spec.mount == "fixed" else judge_angles(day, model, screening.is_calm)
    air_c = day.ambient_temp_c[~np.isnan(day.ambient_temp_c)]
    examination.evidence |= {
        "obstacle": screening.obstacle,
        "outage_share": screening.outage_share,
        "clock_shift_minutes": reading.shift_s / 60,
        "is_angle_following": angles.is_following if angles else None,
        "measured_stall_angle_deg": angles.stalled_at_deg if angles else None,
        "is_frosty": bool(air_c.size and air_c.min() < FROST_C and air_c.mean() < THAW_C),
    }
    healthy_kw = examination.tracking_power_kw
    if reading.fits:
        _describe_fits(examination, reading, model)
        _weigh_the_light(examination, reading)
        healthy_kw = _without_the_stall_kw(healthy_kw, reading.fits.stall.fit, model)
    if screening.is_usable.any() and (
        day.light in ("ghi", "poa") or examination.evidence.get("stall_error") is not None
    ):
        lost_kwh = day.energy_kwh(healthy_kw - day.power_kw, screening.is_usable)
        examination.evidence["loss_if_stalled_kwh"] = lost_kwh
    if (
        reading.expected
        and peers_kw
        and (peers := compare_with_peers(day, reading.expected, peers_kw))
    ):
        _describe_peer_fit(examination, peers, model)
    return examination


def _weigh_the_light(examination: Examination, reading: _Reading) -> None:
    """Without a sure measure of the light, a shape counts only on a cloudless day."""
    fits, expected, evidence = reading.fits, reading.expected, examination.evidence
    assert fits is not None
    assert expected is not None
    is_clear_sky = reading.day.light == "clear_sky"
    if is_clear_sky:
        evidence["is_beyond_a_stall"] = outshines_every_stall(expected, expected.blocks.power_kw)
    if reading.day.light == "poa_unsure" or (is_clear_sky and not is_cloudless(fits)):
        evidence |= dict.fromkeys([*fits.measures, "gain", "clip_kw"]) | {
            "obstacle": Cause.OVERCAST
        }
        if is_clear_sky:
            evidence["expected_energy_kwh"] = None


def _describe_peer_fit(examination: Examination, peers: PeerFit, model: PowerModel) -> None:
    evidence = examination.evidence
    evidence["peer_score"] = peers.score if peers.lost_share > MIN_PEER_LOSS else 1.0
    if peers.score > PEER_SCORE and peers.lost_share > MIN_PEER_LOSS:
        evidence |= describe_position(peers.normal, model) | {"stalled_share": peers.share}
        if "loss_if_stalled_kwh" not in evidence and isinstance(
            made := evidence.get("energy_kwh"), float
        ):
            evidence["loss_if_stalled_kwh"] = made * peers.lost_share / (1 - peers.lost_share)


def simulate_tracking(day: Day, model: PowerModel) -> Examination:
    """Simulate a healthy tracker's interval means, leaving the stalled curve unknown."""
    poa_wm2 = model.tracking_irradiance_wm2(day.sky)
    power_kw = model.clipped(model.power_kw(poa_wm2, day.sky.air_temp_c))
    is_night = day.sun_height == 0
    tracking_kw = np.where(is_night, 0, day.row_means(power_kw))
    evidence: dict[str, object] = {"day": day.date}
    if (is_metered := ~np.isnan(day.power_kw)).any():
        evidence["energy_kwh"] = day.energy_kwh(day.power_kw, is_metered)
    if (is_expected := is_metered & (tracking_kw > 0)).any():
        evidence["expected_energy_kwh"] = day.energy_kwh(tracking_kw, is_expected)
    return Examination(
        poa_wm2=np.where(is_night, 0, day.row_means(poa_wm2)),
        tracking_power_kw=tracking_kw,
        stalled_power_kw=np.where(is_night, 0, np.nan),
        evidence=evidence,
    )


def describe_position(normal: np.ndarray, model: PowerModel) -> dict[str, object]:
    """Give a stalled orientation as evidence."""
    tilt_deg, azimuth_deg = zenith_and_azimuth(normal)
    return {
        "stall_tilt_deg": float(tilt_deg),
        "stall_azimuth_deg": float(azimuth_deg),
        "stall_angle_deg": model.mount.rotation_deg(normal),
    }


def evidence_frame(examinations: Iterable[Examination]) -> pl.DataFrame:
    """Tabulate the evidence, one row a day."""
    schema = {column.name: POLARS_TYPES[column.type] for column in EVIDENCE_COLUMNS}
    return pl.DataFrame([each.evidence for each in examinations], schema=schema)


def _best_reading(day: Day, model: PowerModel) -> _Reading:
    def read(candidate: Day, shift_s: float) -> _Reading:
        screening = screen(candidate, model.spec)
        blocks = screening.blocks
        if not blocks or model.spec.mount == "fixed":
            return _Reading(candidate, screening, None, None, shift_s)
        expected = ExpectedPower(blocks, model)
        fits = compare(expected, blocks.power_kw, is_light_known=day.light != "clear_sky")
        return _Reading(candidate, screening, expected, fits, shift_s)

    logged = read(day, 0.0)
    if day.light != "ghi" or (logged.fits and logged.fits.tracking.error < GOOD_FIT):
        return logged
    if logged.screening.obstacle in (
        Cause.OVERCAST,
        Cause.INVERTER_OUTAGE,
        Cause.WIND,
        Cause.LOW_SUN,
    ):
        return logged
    shifts = suspected_shifts(day, model.spec)
    trials = [read(day.with_clocks_corrected(*pair), pair[0] or pair[1]) for pair in shifts]
    best = min(trials, key=lambda trial: trial.error, default=logged)
    is_light_mistimed = any(abs(weather_s) >= SURE_SHIFT_S for weather_s, _ in shifts)
    is_stall_best = logged.fits and logged.fits.stall_error == logged.error
    if best.error < SHIFT_GAIN * logged.error or (is_light_mistimed and is_stall_best):
        return best
    return logged


def _without_the_stall_kw(tracking_kw: np.ndarray, stall: Fit, model: PowerModel) -> np.ndarray:
    """Scale healthy power to the day, so that a lost inverter is not booked to the stall too."""
    is_usual = model.is_calibrated and USUAL_GAINS[0] < stall.gain < USUAL_GAINS[1]
    scaled_kw = tracking_kw if is_usual else stall.gain * tracking_kw
    return model.clipped(scaled_kw)


def _describe_fits(examination: Examination, reading: _Reading, model: PowerModel) -> None:
    day, blocks, fits = reading.day, reading.screening.blocks, reading.fits
    assert blocks is not None
    assert fits is not None
    stall = fits.stall
    light_wm2 = model.irradiance_wm2(day.sky, stall.normal[None], model.layouts[0].shading_gcr)
    fixed_kw = day.row_means(model.clipped(model.power_kw(light_wm2, day.sky.air_temp_c)))
    exposure = np.interp(day.middle_s, blocks.middle_s, stall.exposure)
    mixed_kw = partly_stalled(examination.tracking_power_kw, fixed_kw, exposure)
    examination.stalled_power_kw = np.where(day.sun_height == 0, 0, mixed_kw)

    edges_s = (blocks.middle_s[:-1] + blocks.middle_s[1:]) / 2
    changes = np.diff(stall.exposure)
    is_level = stall.normal @ model.mount.ground_normal > np.cos(np.radians(LEVEL_TILT_DEG))
    is_gusty = windy_s(day, GUSTY_SHARE * model.spec.stow_limit_ms) >= GUSTY_S
    examination.evidence |= describe_position(stall.normal, model) | {
        **fits.measures,
        "gain": fits.tracking.gain,
        "clip_kw": fits.tracking.clip_kw,
        "stall_spread_deg": stall.spread_deg,
        "stalled_share": stall.exposure.max(),
        "stalled_from": _microseconds(edges_s[changes > 0]),
        "stalled_until": _microseconds(edges_s[changes < 0]),
        "could_be_stow": bool(is_level and is_gusty),
    }
    if (
        model.spec.mount == "single_axis"
        and reading.expected
        and fits.fixed_error < fits.tracking.error
    ):
        examination.evidence["fixed_array_error"] = fixed_array_error(
            reading.expected, blocks.power_kw
        )


def _microseconds(at_most_one_s: np.ndarray) -> int | None:
    return round(at_most_one_s[0] / 60) * 60_000_000 if at_most_one_s.size else None
