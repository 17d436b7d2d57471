"""Runs the report's queries: each once for the whole selection, and only if it is needed."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from shared.lake.quoting import literals
from shared.pipeline.hashing import digest
from sunvane.report.rewinding import set_clock
from sunvane.report.selection import DEFAULT_DAYS, Selection

QUERIES = Path(__file__).parent / "queries"
OVER_INTERVALS = ("power_points", "tracker_slots", "stalled_day")


@dataclass(frozen=True)
class Unit:
    """A turbine or tracker, and the days shown of it. Its ``anchor`` holds no user's text."""

    anchor: str
    technology: str
    site: str
    name: str
    is_simulated: bool
    rated_power_kw: float
    from_day: date
    to_day: date
    price_per_mwh: float | None = None
    currency: str | None = None
    headers: str | None = None
    signal_units: str | None = None

    @property
    def n_days(self) -> int:
        return (self.to_day - self.from_day).days + 1

    def header(self, signal: str) -> str:
        """Give the site's own names for one of our columns, or for a list of them."""
        own = json.loads(self.headers or "{}")
        return ", ".join(own.get(name, name) for name in signal.split(", "))

    def unit_of(self, signal: str) -> str | None:
        """Give a further signal's unit; None for a temperature."""
        unit: str | None = json.loads(self.signal_units or "{}").get(signal)
        return unit


class Tables:
    """The results of ``queries/*.sql``. All of them read the selection from the table ``shown``."""

    def __init__(
        self,
        connection: duckdb.DuckDBPyConnection,
        selection: Selection,
        kept_parts: Path | None = None,
    ) -> None:
        self._connection, self._kept_parts = connection, kept_parts
        set_clock(connection, selection.last_day)
        self._results: dict[str, pl.DataFrame] = {}
        self._by_unit: dict[str, dict[tuple[object, ...], pl.DataFrame]] = {}
        connection.execute(
            f"CREATE OR REPLACE TEMP TABLE shown AS\n{_sql('shown')}",
            vars(selection) | {"default_days": DEFAULT_DAYS},
        )
        shown = connection.execute(
            "SELECT anchor, technology, site, unit, is_simulated, rated_power_kw, from_day, "
            "to_day, price_per_mwh, currency, headers, signal_units FROM shown ORDER BY position"
        )
        self.units = [Unit(*row) for row in shown.fetchall()]

    def rows(self, query: str) -> pl.DataFrame:
        if query not in self._results:
            self._results[query] = (
                self._by_site(query) if query in OVER_INTERVALS else self._run(query)
            )
        return self._results[query]

    def _run(self, query: str) -> pl.DataFrame:
        return self._connection.execute(_sql(query)).pl()

    def _by_site(self, query: str) -> pl.DataFrame:
        """Run a long query only for the sites that have changed since its rows were kept."""
        files = {}
        if folder := self._kept_parts:
            folder.mkdir(exist_ok=True)
            shown = self._connection.execute(
                "SELECT site, sum(content_digest) FROM ops.partitions "
                "SEMI JOIN shown USING (site) GROUP BY ALL"
            )
            files = {
                site: folder
                / f"{query}-{digest(site, total, len(self.units), _sql(query))}.parquet"
                for site, total in shown.fetchall()
            }
        kept = {}
        for site, file in files.items():
            with suppress(OSError, pl.exceptions.PolarsError):
                kept[site] = pl.read_parquet(file.read_bytes())
        due = {unit.site for unit in self.units} - kept.keys()
        if kept and not due:
            return pl.concat(kept.values())
        self._connection.execute(
            f"CREATE OR REPLACE TEMP TABLE due AS FROM shown WHERE site IN {literals(['', *due])}"
        )
        fresh = self._run(query)
        for site in due & files.keys():
            fresh.filter(site=site).write_parquet(files[site])
        for old in set(folder.glob(f"{query}-*")) - set(files.values()) if folder else ():
            old.unlink(missing_ok=True)
        return pl.concat([fresh, *kept.values()])

    def at_site(self, query: str, site: str) -> pl.DataFrame:
        """Give the rows of all of a site's units."""
        return self.rows(query).filter(site=site)

    def of_unit(self, query: str, unit: Unit) -> pl.DataFrame:
        return self._part(query, unit.site, unit.name)

    def of_site(self, query: str, site: str) -> pl.DataFrame:
        """Give the rows that are about the whole site, and so name no unit."""
        return self._part(query, site, None)

    def _part(self, query: str, site: str, unit: str | None) -> pl.DataFrame:
        if query not in self._by_unit:
            self._by_unit[query] = self.rows(query).partition_by("site", "unit", as_dict=True)
        return self._by_unit[query].get((site, unit), self.rows(query).clear())


def _sql(query: str) -> str:
    return (QUERIES / f"{query}.sql").read_text(encoding="utf-8")
