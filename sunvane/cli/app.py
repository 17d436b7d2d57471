"""The commands, their options and their exit codes."""

import gc
import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from shared.errors import SettingsError, UserError
from shared.home import Home
from shared.process import tune_process
from sunvane.cli.ack import ack
from sunvane.cli.add import add
from sunvane.cli.options import HomeOption, SiteOption
from sunvane.cli.report import report

EXIT_FAILED = 1
EXIT_BAD_SETTINGS = 2
DEFAULT_PORT = 3000

app = typer.Typer(
    help="Wind-turbine and solar-tracker exports in; losses, alarms and reliability out.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.command()
def init(home: HomeOption = None) -> None:
    """Make a home with a commented sunvane.toml."""
    from sunvane.cli.output import command_for, say
    from sunvane.initial import create_home

    located = Home.locate(home)
    is_new = create_home(located)
    say(f"Made a home in {located.root}." if is_new else f"{located.root} is a home already.")
    say(f"Next: {command_for(located, 'add FILE --site NAME')}")


app.command()(add)


@app.command()
def run(
    home: HomeOption = None,
    refit: Annotated[bool, typer.Option("--refit", help="Fit new models first.")] = False,
    withdraw: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SITE", help="Drop the rows of a site whose files were removed on purpose."
        ),
    ] = None,
) -> None:
    """Build all that is new or stale, and publish.

    Exits with 1 if a file is rejected or missing or a step failed, and with 2 for bad settings.
    """
    from sunvane.cli.running import run_and_summarise, suggest_next

    located = Home.locate(home)
    is_ok = run_and_summarise(located, refit=refit, withdraw=withdraw or ())
    suggest_next(located)
    raise typer.Exit(0 if is_ok else EXIT_FAILED)


@app.command()
def up(
    home: HomeOption = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="Port of the UI.")] = DEFAULT_PORT,
) -> None:
    """Serve the Dagster UI on loopback, with the schedule and sensors on, until Ctrl-C."""
    from sunvane.cli.output import say
    from sunvane.serving import serve

    serve(Home.locate(home), port, say)


@app.command()
def worker(home: HomeOption = None) -> None:
    """Execute runs for a home that has a [cluster] block, until Ctrl-C."""
    from sunvane.serving import become_worker

    become_worker(Home.locate(home))


@app.command()
def sql(
    query: Annotated[str, typer.Argument(help="One SELECT; try 'SHOW ALL TABLES'.")],
    home: HomeOption = None,
    format: Annotated[
        Literal["table", "csv", "json"], typer.Option(help="How to print.")
    ] = "table",
) -> None:
    """Query the live lake, read-only."""
    from sunvane.cli import formats
    from sunvane.querying import read_only_query

    writers = {"table": formats.write_table, "csv": formats.write_csv, "json": formats.write_json}
    with read_only_query(Home.locate(home), query) as cursor:
        writers[format](cursor)


@app.command()
def status(home: HomeOption = None) -> None:
    """Show each site's last data, pending work, rejected files, skipped models and open alarms."""
    from sunvane.cli.status import show_status

    show_status(Home.locate(home))


app.command()(report)
app.command()(ack)


@app.command()
def sample(
    kind: Annotated[Literal["wind", "pv"], typer.Argument(help="Which tutorial's.")],
) -> None:
    """Write a simulated export with a planted fault into this folder."""
    from sunvane.cli.output import say
    from sunvane.demo.samples import write_sample

    say(f"Wrote {write_sample(kind)}. Its data is simulated.")


@app.command()
def evaluate(
    subject: Annotated[
        Literal["labels", "power-curves", "novelty", "normal-behaviour"],
        typer.Argument(help="Which kind of method to compare."),
    ],
    home: HomeOption = None,
    site: SiteOption = None,
    turbine: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this turbine; may be repeated.")
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this method; may be repeated.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed for the injected faults.")] = 0,
) -> None:
    """Compare methods on your own wind data, and store the figures in wind.evaluations."""
    from sunvane.cli.evaluating import evaluate_sites

    if not evaluate_sites(Home.locate(home), subject, site, turbine or [], method or [], seed):
        raise typer.Exit(EXIT_FAILED)


@app.command()
def demo(
    home: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where to build it; else SUNVANE_HOME, else ./sunvane-demo."
        ),
    ] = None,
    simulated_only: Annotated[
        bool, typer.Option("--simulated-only", help="Leave out the real farm and its download.")
    ] = False,
) -> None:
    """Run a real wind farm and two simulated sites with planted faults."""
    from sunvane.cli.demo import run_demo

    if not run_demo(home, simulated_only=simulated_only):
        raise typer.Exit(EXIT_FAILED)


def main() -> None:
    """Run the command line, giving a user's mistakes one message and no traceback."""
    tune_process()
    try:
        app()
    except BrokenPipeError:
        # The reader has gone, as `head` does; flushing at exit would only complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (UserError, OSError) as error:
        from sunvane.cli.output import say

        say(str(error), "red", stderr=True)
        sys.exit(EXIT_BAD_SETTINGS if isinstance(error, SettingsError) else EXIT_FAILED)
    finally:
        # Python would otherwise spend a second collecting what the exit frees anyway.
        gc.freeze()
