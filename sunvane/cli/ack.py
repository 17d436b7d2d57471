"""``sunvane ack``."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from shared.errors import UserError
from shared.home import Home
from sunvane.cli.options import HomeOption

if TYPE_CHECKING:
    from sunvane.acks import Status


def ack(
    finding: Annotated[
        str, typer.Argument(metavar="ID", help="As in the report, or marts.findings.")
    ],
    home: HomeOption = None,
    seen: Annotated[bool, typer.Option("--seen", help="It is known. The default.")] = False,
    mended: Annotated[bool, typer.Option("--mended", help="It has been repaired.")] = False,
    false: Annotated[bool, typer.Option("--false", help="It was a false alarm.")] = False,
    note: Annotated[str | None, typer.Option(help="What was found or done.")] = None,
    on: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The repair's day."),
    ] = None,
) -> None:
    """Take a finding off the list and the webhook, until it gets worse."""
    from sunvane.acknowledging import acknowledge
    from sunvane.cli.output import say
    from sunvane.cli.running import run_and_summarise

    if seen + mended + false > 1:
        raise UserError("Give one of --seen, --mended and --false.")
    status: Status = "mended" if mended else "false" if false else "seen"
    located = Home.locate(home)
    outcome = acknowledge(located, finding, status, note, on.date() if on else None)
    say(f"Marked as {status}. {outcome}")
    run_and_summarise(located)
