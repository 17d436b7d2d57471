"""The tables that a PV site's files are read into, its trackers, and their models."""

from dataclasses import replace

from pv_assets.signals import SIGNALS
from shared.inbox import sources
from shared.lake.schema import SITE, Column, Table
from shared.models.store import ModelStore

TRACKER = Column("tracker", "VARCHAR", "The tracker's name at its site.", is_required=True)
DAY = Column("day", "DATE", "The date in the site's standard time.", is_required=True)

RAW_POWER = sources.raw_table(
    "pv.raw_power",
    TRACKER,
    DAY,
    sources.signal_columns({name: signal.description for name, signal in SIGNALS.items()}),
    site_columns=lambda site: (),
)
ROW = Column("row", "VARCHAR", "The name of a row behind the tracker's meter.", is_required=True)
# A row's angles are lines of their own, so that 2,000 rows need no 2,000 columns.
MEASUREMENTS = sources.measurement_source(RAW_POWER, replace(ROW, is_required=False))
EVENTS = sources.events_source("pv", TRACKER)
FAILURES = sources.failures_source("pv", TRACKER)
CORRECTIONS = sources.corrections_source("pv", TRACKER)
TRACKERS = Table(
    "pv.trackers",
    "One row per tracker found in the data, as the settings describe it.",
    (
        SITE,
        TRACKER,
        Column("mount", "VARCHAR", "`single_axis`, `dual_axis` or `fixed`."),
        Column("rated_power_kw", "DOUBLE", "DC rating of its modules."),
        Column("heads", "INTEGER", "Heads that move independently behind its meter, if given."),
        Column("day_offset_s", "INTEGER", "The site's standard time minus UTC."),
        Column("is_simulated", "BOOLEAN", "Its data is simulated."),
    ),
    key=("site", "tracker"),
)

MODELS = ModelStore("pv", TRACKER)
