"""Marks a finding as seen, mended or false."""

from datetime import UTC, date, datetime
from typing import Any

import duckdb
import polars as pl

from shared.errors import UserError, nearest
from shared.home import Home, write_atomically
from shared.lake.store import Lake
from sunvane.acks import Ack, Status, append_ack
from sunvane.settings import load_settings


def acknowledge(
    home: Home, finding_id: str, status: Status, note: str | None = None, on: date | None = None
) -> str:
    """Record it for the next run, and give the finding's summary. ``on`` is a repair's day."""
    finding, now = _find(home, finding_id), datetime.now(UTC).replace(microsecond=0)
    if status == "mended":
        # An archive's open finding, like any closed one, was mended when its evidence ends.
        is_current = finding["is_open"] and finding["was_live"]
        on = on or (now.date() if is_current else finding["last_day"])
        if not finding["first_day"] <= on <= now.date():
            raise UserError(f"--on must lie between {finding['first_day']} and today.")
    elif on:
        raise UserError("--on gives the day of a repair, so it needs --mended.")
    known = {name: value for name, value in finding.items() if name in Ack.model_fields}
    append_ack(home, Ack(**known, status=status, note=note, at=now, mended_on=on))
    if on:
        _log_repair(home, finding, on, note)
    return f"{finding['site']} {finding['unit']}: {finding['summary']}"


def _find(home: Home, finding_id: str) -> dict[str, Any]:
    try:
        with Lake(home.open()) as lake:
            findings = lake.query(
                "SELECT id, findings.* EXCLUDE (id), was_live "
                "FROM marts.findings LEFT JOIN ops.sites USING (site)"
            )
    except (duckdb.CatalogException, duckdb.BinderException):
        raise UserError(f"{home.root} has no findings yet. Run `sunvane run` first.") from None
    if finding_id not in findings["id"]:
        hint = f" Did you mean {nearest(finding_id, findings['id'])}?" if findings.height else ""
        raise UserError(f"No finding has the id {finding_id!r}.{hint} The report shows each one's.")
    return findings.row(by_predicate=pl.col("id") == finding_id, named=True)


def _log_repair(home: Home, finding: dict[str, Any], on: date, note: str | None) -> None:
    """Give a watched part's repair to the logbook, which restarts its baseline."""
    site = load_settings(home).wind.get(finding["site"])
    if site is None or finding["component"] not in site.components:
        return
    entry = {
        "unit": finding["unit"],
        "timestamp": f"{on}T23:59:59Z",
        "component": finding["component"],
        "remarks": f"Mended. {note or ''}".strip(),
    }
    usual = {key: key for key in entry} | {"unit": "turbine"}
    row = {
        (getattr(site.failure_columns, key) or [usual[key]])[0]: own for key, own in entry.items()
    }
    path = home.inbox / finding["site"] / "failures" / f"mended-{finding['id']}.csv"
    write_atomically(path, pl.DataFrame([row]).write_csv())
