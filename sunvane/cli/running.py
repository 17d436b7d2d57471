"""Runs a home with progress bars, and sums up what happened and what to try next."""

import time
from collections.abc import Collection

from shared.home import Home
from sunvane.cli.output import command_for, progress_bars, say
from sunvane.report.selection import Selection
from sunvane.running import RunResult, run
from sunvane.status import missing_files, site_statuses

LISTED = 10
WARNINGS_LISTED = 3


def run_and_summarise(home: Home, *, refit: bool = False, withdraw: Collection[str] = ()) -> bool:
    """Say whether everything went in."""
    started = time.monotonic()
    with progress_bars():
        result = run(home.root, refit=refit, withdraw=withdraw)
    if result.n_runs:
        seconds = time.monotonic() - started
        n_built = sum(result.built.values())
        say(f"Built {n_built:,} partitions in {seconds:.0f} s.", "bold")
        _show_sites(home)
    else:
        is_quiet = result.ok and not result.notices
        say("Nothing new: everything is up to date." if is_quiet else "Nothing new.")
    _show_problems(result)
    return result.ok


def suggest_next(home: Home) -> None:
    if not (any(home.inbox.glob("*/*")) or missing_files(home)):
        say(f"The inbox is empty. Next: {command_for(home, 'add FILE --site NAME')}")
        return
    query = "sql 'FROM marts.attention'"
    say(f"\nTables: {home.warehouse}\nReport: {Selection().path_in(home)}\nTry next:")
    say(f"  {command_for(home, query)}")
    say(f"  {command_for(home, 'status')}")
    say(f"  {command_for(home, 'up')}")


def _show_sites(home: Home) -> None:
    for site in site_statuses(home):
        say(f"  {site.headline}")
        for path, message in list(site.file_warnings.items())[:WARNINGS_LISTED]:
            say(f"    {path}: {message}", "yellow")
        if (n_more := len(site.file_warnings) - WARNINGS_LISTED) > 0:
            say(f"    And warnings for {n_more:,} more; `sunvane status` lists them.", "yellow")
        if kinds := sorted({skipped.kind for skipped in site.skipped_models}):
            say(f"    Models skipped: {', '.join(kinds)}; status says why.", "dim")


def _show_problems(result: RunResult) -> None:
    for notice in result.notices[:LISTED]:
        say(notice, "yellow")
    if (n_more := len(result.notices) - LISTED) > 0:
        say(f"And {n_more:,} more notices; `sunvane status` lists them.", "yellow")
    kinds = {"Missing": result.missing, "Rejected": result.rejected, "Failed": result.failures}
    for verb, problems in kinds.items():
        for name, reason in list(problems.items())[:LISTED]:
            say(f"{verb} {name}: {reason}", "red")
        if len(problems) > LISTED:
            say(f"And {len(problems) - LISTED:,} more; `sunvane status` lists them.", "red")
