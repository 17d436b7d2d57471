"""The tables that a wind site's files are read into, and the one that keeps its models."""

from shared.inbox import sources
from shared.lake.schema import Column
from shared.models.store import ModelStore
from wind_assets.intake.settings import WindFarm
from wind_assets.signals import SIGNALS, own_column, temperature_column

TURBINE = Column("turbine", "VARCHAR", "The turbine's name at its site.", is_required=True)
DAY = Column("day", "DATE", "The UTC date.", is_required=True)


def site_signals(site: WindFarm) -> dict[str, str]:
    """Describe each signal that a site maps, by our name for it."""
    mapped = {name: own.description for name, own in SIGNALS.items() if getattr(site.columns, name)}
    return (
        mapped
        | {
            temperature_column(header): f"Temperature logged as {header}."
            for headers in site.temperatures.values()
            for header in headers
        }
        | {own_column(name): f"Logged as {own.column[0]}." for name, own in site.signals.items()}
    )


RAW_SCADA = sources.raw_table(
    "wind.raw_scada",
    TURBINE,
    DAY,
    sources.signal_columns(
        {name: own.description for name, own in SIGNALS.items() if own.is_required}
    ),
    site_columns=lambda site: sources.signal_columns(site_signals(site)),
)
EVENTS = sources.events_source("wind", TURBINE)
FAILURES = sources.failures_source("wind", TURBINE)
CORRECTIONS = sources.corrections_source("wind", TURBINE)

MODELS = ModelStore("wind", TURBINE)
