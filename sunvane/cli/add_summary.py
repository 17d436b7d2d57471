"""Telling the user what `sunvane add` found and did."""

import polars as pl
import tomlkit

from shared.home import Home
from shared.reading.notes import counted
from sunvane.add.adding import Added, Outcome
from sunvane.add.inspection.accounting import listing
from sunvane.cli.output import command_for, say, show_table

_UNITS_SHOWN = 6


def show(outcome: Outcome, site: str, home: Home) -> None:
    """Print the new settings, each file with its rows and warnings, and what was left out."""
    if outcome.added and outcome.draft.reasons:
        say(f"Written for the {outcome.kind.name} site {site} in {home.settings_file}:\n")
        changes = outcome.draft.changes()
        rows = [
            (".".join(key), tomlkit.item(value).as_string(), why) for key, value, why in changes
        ]
        show_table(["Setting", "Value", "Source"], rows)
        say()
    for added in outcome.added:
        verb = "Copied to" if added.is_new else "Already in"
        place = added.target.relative_to(home.root).as_posix()
        say(f"{verb} {place}: {_contents(added, outcome.kind.noun)}.")
        for warning in added.reading.warnings:
            say(f"  Warning: {warning}", "yellow")
    for refusal in outcome.refusals:
        say(f"Not added: {refusal}", "red", stderr=True)
    if outcome.added and (account := outcome.account):
        say(f"\nColumns used: {listing(account.used)}.")
        say(f"Columns left out: {listing(account.left_out) or 'none'}.")
        for warning in [*outcome.draft.warnings, *account.warnings]:
            say(f"Warning: {warning}", "yellow")
        say(f"Next: {command_for(home, 'run')}")


def _contents(added: Added, noun: str) -> str:
    rows = added.reading.rows
    parts = [counted(rows.height, "row")]
    if units := rows["unit"].drop_nulls().unique().sort().to_list():
        more = f" and {len(units) - _UNITS_SHOWN} more" if units[_UNITS_SHOWN:] else ""
        parts.append(f"{noun}{'s' * (len(units) > 1)} {', '.join(units[:_UNITS_SHOWN])}{more}")
    if rows.height:
        first, last = rows.select(first=pl.nth(1).min(), last=pl.nth(1).max()).row(0)
        parts.append(f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC")
    if "interval_s" in rows and (interval_s := rows.select(pl.median("interval_s")).item()):
        parts.append(f"every {interval_s / 60:g} min")
    return "; ".join(parts)
