"""What the learnt methods read: the bare signals, and features that transfer between turbines."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from shared.arrays import Floats, with_defaults
from shared.errors import ModelSkipped
from shared.quality.flags import follows_previous_row
from wind_assets.labels.rules.labeller import RuleLabeller
from wind_assets.labels.rules.rows import NEAR_RATED_SHARE
from wind_assets.signals import SIGNED_PITCH_DEG

SIGNALS = ("wind_speed_ms", "power_kw", "rotor_speed_rpm", "nacelle_direction_deg", "pitch_deg")
BASIC = ("wind_share", "power_share", "rotor_share", "pitch_above_fine_deg")
WINDOW_ROWS = (3, 6)
DIMENSIONLESS = (
    *BASIC,
    "residual",
    "power_dip_share",
    *(
        f"{name}_{rows}"
        for name in ("residual_mean", "power_swing", "reference_swing", "power_low")
        for rows in WINDOW_ROWS
    ),
)
MIN_COVERAGE = 0.5
_ABSENT = dict.fromkeys((*SIGNALS, "power_min_kw"), pl.lit(None, pl.Float64))


@dataclass(frozen=True)
class Scales:
    """A turbine's own rated wind, top rotor speed and fine pitch; None without the signal."""

    rated_wind_ms: float
    rated_rotor_rpm: float | None
    fine_pitch_deg: float | None

    @classmethod
    def fit(cls, frame: pl.DataFrame, rules: RuleLabeller) -> Self:
        """Read the scales off the median curve and the part-load rows."""
        curve_kw = np.array(rules.curve_.power_kw)
        share = pl.col("power_kw") / rules.spec.rated_power_kw
        rotor_rpm, pitch_deg = (
            with_defaults(frame, _ABSENT)
            .select(
                pl.col("rotor_speed_rpm").filter(share > 0.1).quantile(0.99),
                SIGNED_PITCH_DEG.filter(share.is_between(0.1, 0.5)).median(),
            )
            .row(0)
        )
        rated_wind_ms = rules.curve_.wind_speed_ms[np.argmax(curve_kw >= 0.95 * curve_kw[-1])]
        return cls(rated_wind_ms, rotor_rpm or None, pitch_deg)


def describe(frame: pl.DataFrame, rules: RuleLabeller, scales: Scales) -> pl.DataFrame:
    """Give each row the `SIGNALS` and the `DIMENSIONLESS` features, null where unknown.

    `may_underperform` is false near rated power and at the foot of the curve,
    where Souza (2025) found most false calls.

    Parameters
    ----------
    frame : polars.DataFrame
        One turbine's checked rows, in time order.
    rules, scales : RuleLabeller
        Its fitted rules and its own scales, which make features comparable between turbines.

    References
    ----------
    .. [1] Souza (2025), the input signals; the dimensionless features are Sunvane's own. See
           "Learnt methods" in docs/methods/labels.md.
    """
    rated_kw = rules.spec.rated_power_kw
    share = pl.col("power_kw") / rated_kw
    compared = rules.compare(frame)
    reference = pl.lit(pl.Series(compared.median_kw, nan_to_null=True)) / rated_kw
    spread = (pl.lit(pl.Series(compared.spread_kw, nan_to_null=True)) / rated_kw).clip(0.01)
    calm_ms = rules.cut_in_ms_ + rules.settings.calm_margin_ms
    rows = with_defaults(frame, _ABSENT).select(
        "ts",
        "interval_s",
        *SIGNALS,
        reference_share=reference,
        is_idle=share <= rules.settings.stopped_share,
        may_underperform=(share < NEAR_RATED_SHARE) & (pl.col("wind_speed_ms") >= calm_ms),
        wind_share=pl.col("wind_speed_ms") / scales.rated_wind_ms,
        power_share=share,
        rotor_share=pl.col("rotor_speed_rpm") / pl.lit(scales.rated_rotor_rpm, pl.Float64),
        pitch_above_fine_deg=SIGNED_PITCH_DEG - pl.lit(scales.fine_pitch_deg, pl.Float64),
        # A stop is up to a hundred spreads deep; asinh keeps it from drowning the rest.
        residual=((share - reference) / spread).arcsinh(),
        power_dip_share=share - pl.col("power_min_kw") / rated_kw,
    )
    return rows.with_columns(feature for size in WINDOW_ROWS for feature in _rolling(size))


def covered(rows: pl.DataFrame, wanted: tuple[str, ...]) -> list[str]:
    """Keep the features that at least half of the rows have."""
    if rows.is_empty():
        raise ModelSkipped("there are no usable rows to learn from")
    return [name for name in wanted if rows[name].count() >= MIN_COVERAGE * rows.height]


def matrix(rows: pl.DataFrame, names: list[str]) -> Floats:
    """The named features as an array, NaN where null."""
    return rows.select(pl.col(names).cast(pl.Float64)).to_numpy(order="c")


def _rolling(size: int) -> list[pl.Expr]:
    def window(name: str) -> list[pl.Expr]:
        return [shifted(pl.col(name), rows) for rows in range(-(size // 2), (size + 1) // 2)]

    def swing(name: str) -> pl.Expr:
        return (pl.max_horizontal(window(name)) - pl.min_horizontal(window(name))).sqrt()

    return [
        pl.mean_horizontal(window("residual")).alias(f"residual_mean_{size}"),
        swing("power_share").alias(f"power_swing_{size}"),
        swing("reference_share").alias(f"reference_swing_{size}"),
        pl.min_horizontal(window("power_share")).alias(f"power_low_{size}"),
    ]


def unbroken_stretch() -> pl.Expr:
    """Number the stretches of rows with no interval missing between them."""
    return (~follows_previous_row()).cum_sum()


def shifted(values: pl.Expr, rows: int) -> pl.Expr:
    """The value `rows` earlier (later if negative), or null across a gap."""
    stretch = unbroken_stretch()
    return pl.when(stretch == stretch.shift(rows)).then(values.shift(rows))
