"""What people have said of findings: the home's ``acks.toml``, and its table ``ops.acks``."""

from contextlib import suppress
from datetime import date
from typing import Literal

import tomlkit
from pydantic import AwareDatetime

from shared.home import Home, write_atomically
from shared.lake.schema import SITE, Column, Table
from shared.lake.store import Lake
from shared.locks import locked
from shared.pipeline.step import Task
from shared.settings.base import Block
from shared.settings.loading import load_toml
from shared.settings.platform import PlatformSettings
from shared.settings.reading import read_text
from sunvane.site_facts import replace_all

Status = Literal["seen", "mended", "false"]
HEADER = "# Written by `sunvane ack`. Delete an entry to put its finding back on the list.\n"

ACKS = Table(
    "ops.acks",
    "One row per entry of acks.toml, with its finding as it stood then.",
    (
        Column("entry", "INTEGER", "Its place in the file; the last one for a finding counts."),
        Column("id", "VARCHAR", "The finding, in `marts.findings`."),
        Column("status", "VARCHAR", "What was said.", choices=("seen", "mended", "false")),
        Column("note", "VARCHAR", "The note that came with it."),
        Column("at", "TIMESTAMPTZ", "When it was said."),
        Column("mended_on", "DATE", "The day of the repair."),
        SITE,
        *(
            Column(name, "VARCHAR", "The finding's.")
            for name in ("unit", "kind", "component", "severity")
        ),
        *(
            Column(name, "DATE", "The finding's, at that time.")
            for name in ("first_day", "last_day")
        ),
        *(
            Column(name, "DOUBLE", "The finding's, at that time.")
            for name in ("size", "lost_energy_mwh")
        ),
    ),
    key=("entry",),
)


class Ack(Block):
    """One entry, with the columns of `ACKS`."""

    id: str
    status: Status
    note: str | None = None
    at: AwareDatetime
    mended_on: date | None = None
    site: str
    unit: str
    kind: str
    component: str | None = None
    severity: str
    first_day: date
    last_day: date
    size: float | None = None
    lost_energy_mwh: float | None = None


class _AcksFile(Block):
    ack: tuple[Ack, ...] = ()


def read_acks(home: Home) -> tuple[Ack, ...]:
    return load_toml(home.acks_file, _AcksFile).ack if home.acks_file.exists() else ()


def append_ack(home: Home, ack: Ack) -> None:
    """Add an entry, and leave the rest of the file as its owner wrote it."""
    with locked(home, "acks"):
        read_acks(home)
        before = read_text(home.acks_file) if home.acks_file.exists() else HEADER
        entry = tomlkit.dumps({"ack": [ack.model_dump(exclude_none=True)]})
        write_atomically(home.acks_file, f"{before}\n{entry}")


def acks_task(home: Home) -> Task:
    def run(lake: Lake, settings: PlatformSettings) -> dict[str, object]:
        entries = [own.model_dump() | {"entry": at} for at, own in enumerate(read_acks(home), 1)]
        return replace_all(lake, ACKS, ACKS.frame(entries))

    def content(settings: PlatformSettings) -> bytes | None:
        with suppress(FileNotFoundError):
            return home.acks_file.read_bytes()
        return None

    return Task(ACKS.name, ACKS.description, inputs=(), run=run, version=content)
