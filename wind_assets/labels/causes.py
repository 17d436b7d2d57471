"""Why energy is lost in a labelled row, and for a stop, its category under IEC 61400-26-1."""

import polars as pl

from wind_assets import states

_STATE, _REASON, _CATEGORY = pl.col("state"), pl.col("reason"), pl.col("category")
_CATEGORY_OF_REASON = {"site_stop": states.GRID, "icing_stop": states.ENVIRONMENTAL}
_CAUSE_OF_REASON = {
    "icing": states.ICING,
    "icing_stop": states.ICING,
    "high_wind": states.HIGH_WIND,
    **dict.fromkeys(["logged_limit", "setpoint", "shelf"], states.CURTAILED),
}
_ICE = r"(?i)\b(ice|iced|icing|eis|vereis\w*)\b"


def with_causes(labels: pl.DataFrame) -> pl.DataFrame:
    """Add ``cause``, and keep the log's ``category``, ``code`` and ``message`` where it decided."""
    is_logged, is_stop = pl.col("source") == states.FROM_LOG, _STATE == states.UNAVAILABLE
    labels = labels.with_columns(
        pl.when(is_logged).then(pl.col("code", "message")),
        category=pl.when(is_logged)
        .then(_CATEGORY)
        .otherwise(_REASON.replace_strict(_CATEGORY_OF_REASON, default=None)),
    )
    is_weather = _CATEGORY == states.ENVIRONMENTAL
    causes = [
        (is_stop & (_CATEGORY == states.GRID), pl.lit(states.GRID)),
        (is_weather & pl.col("message").str.contains(_ICE), pl.lit(states.ICING)),
        (is_weather & (_REASON == "logged_limit"), pl.lit(states.HIGH_WIND)),
        (pl.lit(True), _REASON.replace_strict(_CAUSE_OF_REASON, default=None)),
        (is_stop, pl.lit(states.STOPPED)),
        (_STATE == states.UNDERPERFORMING, pl.lit(states.UNDERPERFORMING)),
    ]
    return labels.with_columns(
        cause=pl.coalesce(pl.when(holds).then(name) for holds, name in causes)
    )
