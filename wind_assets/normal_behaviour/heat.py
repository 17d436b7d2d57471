"""Sums a turbine's temperatures up by day and load, which is all that conditions are judged on."""

from collections.abc import Iterable

import polars as pl

# Edges of the classes of load. Below the first, a part shows little but the weather.
LOAD_EDGES = (0.25, 0.5, 0.8)
MIN_CLASS_HOURS = 0.5


def daily_heat(rows: pl.DataFrame, signals: Iterable[str], rated_power_kw: float) -> pl.DataFrame:
    """Give ``day, signal, load_class, hours, load, mean_c`` from usable rows."""
    load, hours = pl.col("power_kw") / rated_power_kw, pl.col("interval_s") / 3600
    present = [signal for signal in dict.fromkeys(signals) if signal in rows]
    loaded = rows.filter(load >= LOAD_EDGES[0]).select(
        pl.col(present).cast(pl.Float64),
        day=pl.col("ts").dt.date(),
        load_class=pl.sum_horizontal(load >= edge for edge in LOAD_EDGES).cast(pl.Int32),
        load=load,
        hours=hours,
    )
    return (
        loaded.unpivot(
            present,
            index=["day", "load_class", "load", "hours"],
            variable_name="signal",
            value_name="mean_c",
        )
        .drop_nulls("mean_c")
        .group_by("day", "signal", "load_class", maintain_order=True)
        # Rounded, since a sum's last bit depends on the rows around it.
        .agg(pl.sum("hours").round(4), pl.mean("load", "mean_c").round(4))
        .filter(pl.col("hours") >= MIN_CLASS_HOURS)
    )
