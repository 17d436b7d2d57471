"""``sunvane status``: prints where each site stands."""

from collections.abc import Sequence

from shared.home import Home
from sunvane.assembly import build_pipeline
from sunvane.cli.output import command_for, say
from sunvane.running import failed_assets, notices, rejected_files
from sunvane.status import SiteStatus, missing_files, pending_work, site_statuses

NAMES_LISTED = 6


def show_status(home: Home) -> None:
    sites, pending = site_statuses(home), pending_work(home)
    pipeline, missing = build_pipeline(home), missing_files(home)
    with pipeline.open_lake() as lake:
        rejected, failures = rejected_files(lake), failed_assets(lake)
        told = notices(lake, pipeline.domains)
    if not sites:
        say(f"No sites yet. Next: {command_for(home, 'add FILE --site NAME')}")
    for site in sites:
        say(site.headline, "bold")
        if site.name in missing:
            say(f"  Missing: {missing.pop(site.name)}", "red")
        _show_site(site, home)
        for path in [path for path in rejected if path.startswith(f"inbox/{site.name}/")]:
            say(f"  Rejected {path}: {rejected.pop(path)}", "red")
        say(f"  Pending: {'; '.join(pending.get(site.name, ['nothing']))}\n")
    for name, what in missing.items():
        say(f"Missing {name}: {what}", "red")
    for notice in told:
        say(notice, "yellow")
    for path, reason in rejected.items():
        say(f"Rejected {path}: {reason}", "red")
    for asset, error in failures.items():
        say(f"Failed {asset}: {error}", "red")
    if None in pending:
        say(f"Pending: {_some(pending[None])}")


def _show_site(site: SiteStatus, home: Home) -> None:
    latest = max(site.last_days.values(), default=None)
    if behind := [f"{unit} ({day})" for unit, day in site.last_days.items() if day != latest]:
        say(f"  Last data is earlier for {_some(behind)}", "yellow")
    for unit, component, raised_at, summary in site.open_alarms.rows():
        say(f"  Open alarm, {unit} {component}, since {raised_at:%Y-%m-%d}: {summary}", "red")
    for skipped in site.skipped_models:
        say(f"  Skipped {skipped.kind} model for {_some(skipped.units)}: {skipped.reason}")
    if site.wants_refit:
        say(f"  Its models learnt from a short history: {command_for(home, 'run --refit')}")
    for path, message in site.file_warnings.items():
        say(f"  Warning for inbox/{path}: {message}", "yellow")


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - NAMES_LISTED} more" if len(names) > NAMES_LISTED else ""
    return ", ".join(names[:NAMES_LISTED]) + more
