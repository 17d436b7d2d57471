"""``sunvane report``."""

from datetime import datetime
from typing import Annotated, Any

import typer

from shared.home import Home
from sunvane.cli.options import HomeOption, SiteOption
from sunvane.report.selection import DEFAULT_DAYS, Selection


def _day_option(name: str, help_text: str) -> Any:
    return typer.Option(name, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=help_text)


def report(
    home: HomeOption = None,
    site: SiteOption = None,
    first_day: Annotated[
        datetime | None,
        _day_option("--from", f"First day; else the last {DEFAULT_DAYS} are shown."),
    ] = None,
    last_day: Annotated[
        datetime | None, _day_option("--to", "Last day; else each site's last day of data.")
    ] = None,
) -> None:
    """Write the fleet report, one HTML file that works offline, and print its path."""
    from sunvane.cli.output import say
    from sunvane.report.writing import write_selection

    selection = Selection(
        site, first_day.date() if first_day else None, last_day.date() if last_day else None
    )
    say(str(write_selection(Home.locate(home), selection)))
