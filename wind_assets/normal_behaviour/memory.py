"""What earlier days leave behind, so that a trend can be followed on without their hours."""

from datetime import date

import polars as pl


class Memory:
    """The daily levels of one turbine's series of residuals.

    Parameters
    ----------
    stored
        What `rows` gave on an earlier occasion.
    since
        The first day to be judged. Earlier ones are taken from ``stored``.
    """

    def __init__(self, stored: pl.DataFrame | None = None, since: date = date.min) -> None:
        self.since = since
        self._earlier: dict[tuple[object, ...], pl.DataFrame] = {}
        if stored is not None:
            earlier = stored.filter(pl.col("day") < since).sort("day", "spell")
            self._earlier = earlier.partition_by("signal", "series", as_dict=True)
        self._fresh: dict[tuple[str, str], pl.DataFrame] = {}

    def knows(self, signal: str) -> bool:
        """Say whether a signal had any residual before ``since``."""
        return any(own == signal for own, _ in self._earlier)

    def completed(self, signal: str, series: str, days: pl.DataFrame) -> pl.DataFrame:
        """Note a series' days from ``since`` on, and give them after all its earlier ones."""
        fresh = self._fresh[signal, series] = days.filter(pl.col("day") >= self.since)
        earlier = self._earlier.get((signal, series), fresh.clear())
        return pl.concat([earlier.select(fresh.columns).cast(fresh.schema), fresh])

    def rows(self) -> list[pl.DataFrame]:
        """Give the days that were noted, for storing."""
        return [
            days.with_columns(signal=pl.lit(signal), series=pl.lit(series))
            for (signal, series), days in self._fresh.items()
        ]
