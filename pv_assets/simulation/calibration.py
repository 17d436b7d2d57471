"""Fits a power model's coefficients to clear days on which the tracker worked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import median_abs_deviation

from pv_assets.simulation.day import Day
from pv_assets.simulation.inverters import INVERTERS
from pv_assets.simulation.power import Layout, PowerModel
from pv_assets.sun import unit_vector
from shared.statistics import correlation, taylor_skill

CLEARNESS_CLASSES = (0.95, 0.97, 0.99)
MIN_TRACKING_CORRELATION = 0.98
BOUNDS = {
    "pv_efficiency": (0.05, 1.3),
    "temperature_coefficient": (-0.005, -0.003),
    "heating": (0.02, 0.04),
}
# The study's floor leaves no room for an array that has lost a string or an inverter.
PUBLISHED_BOUNDS = BOUNDS | {"pv_efficiency": (0.7, 1.0)}
SHADING_STEPS = 8
SHADING_SLACK = 0.2
MIN_LAYOUT_DAYS = 5
MIN_LAYOUT_HEIGHT = float(np.sin(np.radians(8)))
NEAR_LIMIT = 0.97


@dataclass(frozen=True)
class ClearDay:
    """A day with the rows to fit on, and its GHI's correlation with a clear sky's."""

    day: Day
    rows: np.ndarray
    clearness: float

    @property
    def power_kw(self) -> np.ndarray:
        return self.day.power_kw[self.rows]

    def light_wm2(self, model: PowerModel) -> np.ndarray:
        return self.day.row_means(model.tracking_irradiance_wm2(self.day.sky))[self.rows]

    @property
    def air_temp_c(self) -> np.ndarray:
        return self.day.row_means(self.day.sky.air_temp_c)[self.rows]

    def simulated_kw(self, model: PowerModel) -> np.ndarray:
        return model.clipped(model.power_kw(self.light_wm2(model), self.air_temp_c))


def clear_sky_ghi(ghi_wm2: np.ndarray, sun_height: np.ndarray) -> np.ndarray:
    """Fit a clear sky, ``A cos(zenith)**B``, to one day's irradiance.

    Parameters
    ----------
    ghi_wm2 : numpy.ndarray
        Measured global horizontal irradiance in daylight. [W/m²]
    sun_height : numpy.ndarray
        Cosine of the sun's zenith angle in those rows.

    References
    ----------
    .. [1] Long and Ackerman (2000), as the DKASC tracker study uses it to find clear days.
    """

    def curve(coefficients: np.ndarray) -> np.ndarray:
        return coefficients[0] * sun_height ** np.clip(coefficients[1], 0, 10)

    start = [ghi_wm2.sum() / (sun_height**1.2).sum(), 1.2]
    return curve(least_squares(lambda x: curve(x) - ghi_wm2, start, method="lm").x)


def as_clear_day(day: Day, rows: np.ndarray) -> ClearDay:
    """Rate how clear a day was, over the chosen rows."""
    ghi_wm2 = day.ghi_wm2[rows]
    clearness = correlation(ghi_wm2, clear_sky_ghi(ghi_wm2, day.sun_height[rows]))
    return ClearDay(day, rows, float(clearness))


def follows_tracking(day: ClearDay, model: PowerModel) -> bool:
    """The study's test that a tracker worked: its power correlates with its light."""
    return bool(correlation(day.power_kw, day.light_wm2(model)) > MIN_TRACKING_CORRELATION)


def at_full_capacity(days: Sequence[ClearDay], model: PowerModel) -> list[ClearDay]:
    """Drop days curtailed or partly off: those well below the better half in energy."""
    ratios = np.array([day.power_kw.sum() / day.simulated_kw(model).sum() for day in days])
    whole = ratios[ratios > 0.8 * np.quantile(ratios, 0.85, method="lower")]
    floor = np.median(whole) - max(3 * median_abs_deviation(whole, scale="normal"), 0.01)
    return [day for day, ratio in zip(days, ratios, strict=True) if ratio >= floor]


def fit_layout(days: Sequence[ClearDay], model: PowerModel) -> PowerModel:
    """Find how far this tracker's shoulders fall short, and narrow the plausible layouts to it.

    Parameters
    ----------
    days : Sequence[ClearDay]
        Clear days on which the tracker worked. With fewer than five, nothing changes.
    model : PowerModel
        Its ``layouts`` bound the search over backtracking and row spacing.

    References
    ----------
    .. [1] Sunvane's own method. See "Simulated power" in docs/methods/trackers.md.
    """
    if len(days) < MIN_LAYOUT_DAYS:
        return model
    likeliest, _, densest = model.layouts
    # Any denser, and a healthy tracker in winter could pass for a level one.
    gcrs = np.linspace(0, densest.shading_gcr, SHADING_STEPS).round(3)
    errors: dict[Layout, float] = {}
    for does_backtrack in sorted({layout.does_backtrack for layout in model.layouts}):
        # Rows that backtrack cast no shade, so the data cannot improve on their declared spacing.
        tried = np.array([likeliest.shading_gcr]) if does_backtrack else gcrs
        totals = np.sum([_shading_errors(day, model, does_backtrack, tried) for day in days], 0)
        errors |= {
            Layout(does_backtrack, gcr): total
            for gcr, total in zip(tried.tolist(), totals, strict=True)
        }
    best = min(errors, key=errors.__getitem__)
    crowded_gcr = min(best.shading_gcr + SHADING_SLACK, densest.shading_gcr)
    others = (Layout(best.does_backtrack, 0.0), Layout(best.does_backtrack, crowded_gcr))
    return replace(model, layouts=(best, *others))


def fit_facing(days: Sequence[ClearDay], model: PowerModel) -> PowerModel:
    """Find the orientation of a fixed array: the one whose light best has its power's shape."""
    tilts_deg, azimuths_deg = np.meshgrid(np.arange(0.0, 61, 5), np.arange(0.0, 360, 10))
    normals = unit_vector(tilts_deg.ravel(), azimuths_deg.ravel())
    errors = np.zeros(len(normals))
    for day in days:
        light_wm2 = model.irradiance_wm2(day.day.sky, normals[:, None], 0.0)
        rows = day.rows & (day.day.power_kw < NEAR_LIMIT * day.power_kw.max())
        curves_kw = day.day.row_means(model.power_kw(light_wm2, day.day.sky.air_temp_c))[:, rows]
        power_kw = day.day.power_kw[rows]
        gains = power_kw.sum() / np.maximum(curves_kw.sum(axis=1, keepdims=True), 1e-9)
        errors += np.abs(gains * curves_kw - power_kw).sum(axis=1) / max(power_kw.sum(), 1e-9)
    east, north, up = normals[errors.argmin()].tolist()
    return replace(model, facing=(east, north, up))


def fit_coefficients(
    days: Sequence[ClearDay], model: PowerModel, *, is_published: bool = False
) -> PowerModel:
    """Fit the efficiency, the temperature terms and the inverter, by bounded least squares.

    Parameters
    ----------
    days : Sequence[ClearDay]
        Clear days on which the tracker worked.
    model : PowerModel
        Gives the layout and the kind of inverter, which stay as they are.
    is_published : bool
        Fit each class of clearness by itself and average the results, as the study does.

    References
    ----------
    .. [1] The DKASC tracker study, calibration. See "Simulated power" in docs/methods/trackers.md.
    """
    inverter = INVERTERS[model.inverter].coefficients
    bounds = (PUBLISHED_BOUNDS if is_published else BOUNDS) | {
        name: (low, high) for name, (_, low, high) in inverter.items()
    }
    low, high = np.array(list(bounds.values())).T

    def with_values(values: np.ndarray) -> PowerModel:
        efficiency, per_degree, heating, *rest = values.tolist()
        return replace(
            model,
            pv_efficiency=efficiency,
            temperature_coefficient=per_degree,
            heating=heating,
            inverter_coefficients=dict(zip(inverter, rest, strict=True)),
            is_calibrated=True,
        )

    def fit(group: Sequence[ClearDay]) -> np.ndarray:
        light_wm2, air_temp_c, power_kw = np.hstack(
            [(day.light_wm2(model), day.air_temp_c, day.power_kw) for day in group]
        )

        def residuals(values: np.ndarray) -> np.ndarray:
            simulated_kw = model.clipped(with_values(values).power_kw(light_wm2, air_temp_c))
            return (simulated_kw - power_kw) / model.spec.rated_power_kw

        start = (low + high) / 2
        return np.asarray(least_squares(residuals, start, bounds=(low, high), x_scale=high - low).x)

    groups: dict[int, list[ClearDay]] = {}
    for day in days:
        group = int(np.digitize(day.clearness, CLEARNESS_CLASSES)) if is_published else 0
        groups.setdefault(group, []).append(day)
    return with_values(np.mean([fit(group) for group in groups.values()], axis=0))


def score_model(days: Sequence[ClearDay], model: PowerModel) -> dict[str, float]:
    """Score simulated power against measured; RMSE and MBE are in kW."""
    return agreement(*np.hstack([(day.simulated_kw(model), day.power_kw) for day in days]))


def _shading_errors(
    day: ClearDay, model: PowerModel, does_backtrack: bool, gcrs: np.ndarray
) -> np.ndarray:
    """Give the day's relative error, at its own best gain, for each coverage ratio."""
    sky = day.day.sky
    normals = model.mount.follow(sky.sun, backtrack=does_backtrack)
    light_wm2 = model.irradiance_wm2(sky, normals, gcrs[:, None])
    is_unclipped = day.day.power_kw < NEAR_LIMIT * (model.ac_limit_kw or np.inf)
    rows = day.rows & is_unclipped & (day.day.sun_height > MIN_LAYOUT_HEIGHT)
    curves_kw = day.day.row_means(model.power_kw(light_wm2, sky.air_temp_c))[:, rows]
    power_kw = day.day.power_kw[rows]
    if not power_kw.sum() > 0:
        return np.zeros(gcrs.size)
    gains = np.median(power_kw / np.maximum(curves_kw, 1e-9), axis=1, keepdims=True)
    return np.abs(gains * curves_kw - power_kw).sum(axis=1) / power_kw.sum()


def agreement(model: np.ndarray, observed: np.ndarray) -> dict[str, float]:
    """Give the RMSE, the mean bias (model minus observed), r and SS4."""
    r = float(correlation(model, observed))
    return {
        "rmse": float(np.sqrt(np.mean((model - observed) ** 2))),
        "mbe": float(np.mean(model - observed)),
        "r": r,
        "ss4": taylor_skill(r, float(model.std()), float(observed.std())),
    }
