"""Puts the pages, their figures and plotly's JavaScript into one file."""

import importlib.util
import json
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import jinja2

from shared.errors import UserError, nearest
from shared.home import Home, write_atomically
from shared.lake.connection import connect, ready_marker
from sunvane.report import formats
from sunvane.report.charts.base import Figure
from sunvane.report.pages import assemble
from sunvane.report.reading import Tables
from sunvane.report.selection import Selection

TEMPLATES = Path(__file__).parent / "templates"


def write_selection(home: Home, selection: Selection) -> Path:
    """Write a report from the tables as they stand, and give its path."""
    not_built = UserError(f"{home.root} has no marts to report on. Run `sunvane run` first.")
    if not ready_marker(home.open()).exists():
        raise not_built
    path = selection.path_in(home)
    with connect(home, read_only=True) as connection:
        try:
            _check_selection(connection, selection)
            write_report(connection, selection, path)
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            raise not_built from error
    return path


def write_report(
    connection: duckdb.DuckDBPyConnection,
    selection: Selection,
    path: Path,
    kept_parts: Path | None = None,
) -> None:
    # One transaction reads one snapshot, whatever a run commits meanwhile.
    connection.begin()
    try:
        content = assemble(Tables(connection, selection, kept_parts))
    finally:
        connection.rollback()

    # Trackers without a fit of their own share their site's figures, which are stored once.
    figures: dict[str, int] = {}

    def figure_number(figure: Figure) -> int:
        text = json.dumps(figure, separators=(",", ":"), allow_nan=False, default=str)
        return figures.setdefault(text.replace("<", r"\u003c"), len(figures))

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= formats.FILTERS | {"figure_number": figure_number}
    html = environment.get_template("report.html").render(
        report=content,
        selection=selection,
        written_at=datetime.now(UTC),
        figures=figures,
        plotly_js=_plotly_js(),
    )
    write_atomically(path, html)


def _check_selection(connection: duckdb.DuckDBPyConnection, selection: Selection) -> None:
    query = "SELECT site, min(first_day), max(last_day) FROM marts.units GROUP BY site ORDER BY 1"
    spans = {site: (first, last) for site, first, last in connection.execute(query).fetchall()}
    if selection.site is not None:
        if selection.site not in spans:
            hint = f" Did you mean {nearest(selection.site, spans)}?" if spans else ""
            raise UserError(f"There is no data for a site called {selection.site}.{hint}")
        spans = {selection.site: spans[selection.site]}
    if spans and not any(
        (selection.first_day or first) <= last and first <= (selection.last_day or last)
        for first, last in spans.values()
    ):
        there = "; ".join(f"{site} has {first} to {last}" for site, (first, last) in spans.items())
        raise UserError(f"There is no data on those days: {there}.")


def _plotly_js() -> str:
    """Read plotly's own bundle without importing plotly, which is slow."""
    package = importlib.util.find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("plotly is not installed")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
