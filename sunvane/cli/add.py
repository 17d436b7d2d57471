"""``sunvane add``: its options, and what it tells the user. Heavy modules load once it runs."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from shared.errors import SettingsError
from shared.home import Home
from sunvane.cli.options import HomeOption


def _setting(help_text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar)


def add(
    files: Annotated[
        list[Path], typer.Argument(help="Exports, logs, archives or folders of them.", exists=True)
    ],
    site: Annotated[str, typer.Option(help="Name of the site, new or known.")],
    home: HomeOption = None,
    kind: Annotated[
        Literal["wind", "pv"] | None, typer.Option(help="Kind of site, if the guess is wrong.")
    ] = None,
    folder: Annotated[
        Literal["scada", "events", "failures", "corrections"] | None,
        typer.Option(help="What the files hold, if the guess is wrong."),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option("--turbine", "--tracker", help="Whose files these are, if they do not say."),
    ] = None,
    preset: Annotated[str | None, _setting("greenbyte, edp, engie, care or dkasc.")] = None,
    rated_power_kw: Annotated[float | None, _setting("Rating of one turbine or tracker.")] = None,
    timezone: Annotated[str | None, _setting("Zone of timestamps without an offset.")] = None,
    timestamps_mark: Annotated[
        Literal["start", "end"] | None, _setting("Which end of its interval a timestamp names.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, _setting("Order of day, month and year.")
    ] = None,
    decimal_mark: Annotated[Literal[".", ","] | None, _setting("Decimal mark.")] = None,
    interval_minutes: Annotated[float | None, _setting("Minutes that one row covers.")] = None,
    latitude: Annotated[float | None, _setting("PV: degrees north.")] = None,
    longitude: Annotated[float | None, _setting("PV: degrees east.")] = None,
    mount: Annotated[
        Literal["single_axis", "dual_axis", "fixed"] | None, _setting("PV: kind of tracker.")
    ] = None,
    column: Annotated[
        list[str] | None, _setting("Map a column, as in power_kw=P_avg.", metavar="OURS=THEIRS")
    ] = None,
    other: Annotated[
        list[str] | None,
        _setting("Any other key of the site, as in units.power=W.", "--set", metavar="KEY=VALUE"),
    ] = None,
) -> None:
    """Inspect files, draft the site's settings, and copy the files to the inbox."""
    from sunvane.add.adding import Request, add_files
    from sunvane.add.draft import toml_value
    from sunvane.cli.add_summary import show

    flags = {
        "preset": preset,
        "rated_power_kw": rated_power_kw,
        "timezone": timezone,
        "timestamps_mark": timestamps_mark,
        "date_order": date_order,
        "decimal_mark": decimal_mark,
        "interval_minutes": interval_minutes,
        "latitude": latitude,
        "longitude": longitude,
        "mount": mount,
    }
    given: dict[tuple[str, ...], Any] = {
        (key,): value for key, value in flags.items() if value is not None
    }
    given |= {("columns", ours): theirs for ours, theirs in _pairs("--column", column)}
    given |= {tuple(key.split(".")): toml_value(text) for key, text in _pairs("--set", other)}
    located = Home.locate(home)
    outcome = add_files(Request(files, site, kind, folder, unit, given), located)
    show(outcome, site, located)
    if outcome.refusals:
        raise typer.Exit(1)


def _pairs(flag: str, texts: list[str] | None) -> list[tuple[str, str]]:
    pairs = []
    for text in texts or []:
        key, _, value = text.partition("=")
        if not key.strip() or not value.strip():
            raise SettingsError(f"{flag} takes NAME=VALUE, not {text!r}.")
        pairs.append((key.strip(), value.strip()))
    return pairs
