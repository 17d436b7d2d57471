"""The tables that record which files are in, and which units and days each one touches."""

from shared.lake.schema import SITE, Column, Table

SOURCE_FILE = Column("source_file", "VARCHAR", "The file it came from, as `ops.files.path`.")

FILES = Table(
    "ops.files",
    "One row per file in the inbox, or missing from it.",
    (
        Column("path", "VARCHAR", "Relative to the inbox.", is_required=True),
        Column("site", "VARCHAR", "The site folder it lies in."),
        Column("folder", "VARCHAR", "`scada`, `events`, `failures` or `corrections`."),
        Column("status", "VARCHAR", "Whether it could be read.", choices=("loaded", "rejected")),
        Column("message", "VARCHAR", "Why it was rejected, or what was odd about it."),
        Column("rows", "BIGINT", "Rows read from it."),
        Column("first_day", "DATE", "The earliest day it touches."),
        Column("last_day", "DATE", "The latest day it touches."),
        Column("arrival", "BIGINT", "Order of arrival; where files overlap, the later one wins."),
        Column("sha256", "VARCHAR", "Hash of its content."),
        Column("size_bytes", "BIGINT", "Its size."),
        Column("modified_ns", "BIGINT", "Its modification time, in nanoseconds since 1970."),
        Column("settings_digest", "BIGINT", "Digest of the settings it was read with."),
        Column("read_at", "TIMESTAMPTZ", "When it was read."),
        Column(
            "missing_since",
            "TIMESTAMPTZ",
            "When it vanished with its site's other files or its drive. Its rows are kept.",
        ),
        Column("units", "VARCHAR", "The units it gives power for, as it spells them, in JSON."),
        Column(
            "doubts", "VARCHAR", "Why signals are implausible throughout it, by signal, in JSON."
        ),
        Column("needs_roster", "BOOLEAN", "Its meaning depends on which units the site has."),
        Column("roster_digest", "BIGINT", "Digest of what it was told of the site's other files."),
    ),
    key=("path",),
)

COVERAGE = Table(
    "intake.coverage",
    "One row per file, unit and span of days that the file has rows for.",
    (
        Column("source", "VARCHAR", "The table that holds the rows."),
        SOURCE_FILE,
        SITE,
        Column("unit", "VARCHAR", "Null where the rows concern the whole site."),
        Column("first_day", "DATE", "First day of the span."),
        Column("last_day", "DATE", "Last day of the span."),
        Column("content_digest", "BIGINT", "Digest of the rows."),
    ),
)
