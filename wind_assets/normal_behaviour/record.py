"""What is known of one turbine: its rows, its logs and its neighbours' rows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

import polars as pl

from shared.reading.roster import natural_order
from wind_assets.intake.settings import OwnSignal

MAX_PEERS = 4


@dataclass(frozen=True)
class TurbineRecord:
    """One turbine's history.

    Attributes
    ----------
    scada
        Checked rows sorted by ``ts``, with flagged values set to null.
    components
        Component -> its temperature columns.
    peers
        Neighbouring turbine -> its rows. Needed only with ``peer_inputs``.
    logbook
        Failures and repairs: ``ts``, ``component``.
    status_log
        Controller messages: ``start_ts``, ``end_ts``, ``message``.
    watched
        The components that are no temperatures, but a signal that the site has declared.
    """

    scada: pl.DataFrame
    components: Mapping[str, Sequence[str]]
    peers: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    logbook: pl.DataFrame | None = None
    status_log: pl.DataFrame | None = None
    watched: Mapping[str, OwnSignal] = field(default_factory=dict)

    def signals(self) -> list[tuple[str, str]]:
        """List the temperatures that the rows hold, each with the first component to name it."""
        owners: dict[str, str] = {}
        for component, signals in self.components.items():
            for signal in signals:
                owners.setdefault(signal, component)
        return [(owner, signal) for signal, owner in owners.items() if signal in self.scada.columns]

    def failures(self, component: str) -> list[datetime]:
        """List the times the logbook names a component, in order."""
        if self.logbook is None:
            return []
        entries = self.logbook.select("ts", "component").drop_nulls().rows()
        return sorted({ts for ts, name in entries if plain_name(name) == plain_name(component)})

    def known_at(self, moment: datetime) -> "TurbineRecord":
        """Forget all that came later, including the end of an alarm that was still open."""
        logbook, status_log = self.logbook, self.status_log
        if logbook is not None:
            logbook = logbook.filter(pl.col("ts") < moment)
        if status_log is not None:
            status_log = status_log.filter(pl.col("start_ts") < moment).with_columns(
                pl.when(pl.col("end_ts") < moment).then("end_ts")
            )
        # Peers need no cut: they are only ever joined onto this turbine's rows.
        scada = self.scada.filter(pl.col("ts") < moment)
        return replace(self, scada=scada, logbook=logbook, status_log=status_log)


def repair_days(logbook: pl.DataFrame | None, component: str) -> list[date]:
    """List the days on which one turbine's logbook names a component, in order."""
    entries = TurbineRecord(pl.DataFrame(), {}, logbook=logbook).failures(component)
    return sorted({ts.date() for ts in entries})


def plain_name(component: str) -> str:
    """Spell a component so that ``Generator bearing`` and ``GENERATOR_BEARING`` match."""
    return re.sub(r"[\W_]+", "_", component.casefold()).strip("_")


def nearest_peers(turbine: str, fleet: Iterable[str], alike: Sequence[str] = ()) -> list[str]:
    """Pick the turbines most ``alike`` in their wind, and fill up with the next in number."""
    names = sorted({turbine, *fleet}, key=natural_order)
    by_distance = sorted(names, key=lambda name: abs(names.index(name) - names.index(turbine)))
    ranked = dict.fromkeys(name for name in (*alike, *by_distance[1:]) if name in names)
    return sorted(list(ranked)[:MAX_PEERS])
