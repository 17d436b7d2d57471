"""The words of the labels table, and the optional columns that carry evidence."""

from typing import Final

NORMAL: Final = "normal"
UNAVAILABLE: Final = "unavailable"
UNDERPERFORMING: Final = "underperforming"
SPURIOUS: Final = "spurious"
UNKNOWN: Final = "unknown"

STATES: Final = (NORMAL, UNAVAILABLE, UNDERPERFORMING, SPURIOUS, UNKNOWN)

# What a classifier can learn. A state's position is its class number.
LEARNT_STATES: Final = (NORMAL, UNAVAILABLE, UNDERPERFORMING)
PROBABILITIES: Final = tuple(f"p_{state}" for state in LEARNT_STATES)

FROM_CORRECTION: Final = "correction"
FROM_LOG: Final = "log"
FROM_MODEL: Final = "model"
FROM_RULE: Final = "rule"

LOGGED_STOP: Final = "is_logged_stop"
LOGGED_LIMIT: Final = "is_logged_limit"
CORRECTED_STATE: Final = "corrected_state"
AUDITED: Final = "is_audited"
SITE_STOP: Final = "is_site_stop"

# Why energy is lost; `UNDERPERFORMING` is the rest.
STOPPED: Final = "stopped"
GRID: Final = "grid"
ICING: Final = "icing"
HIGH_WIND: Final = "high_wind"
CURTAILED: Final = "curtailed"
CAUSES: Final = (STOPPED, GRID, ICING, HIGH_WIND, CURTAILED, UNDERPERFORMING)

# Whose stop it is, after IEC 61400-26-1.
FORCED: Final = "forced"
MAINTENANCE: Final = "maintenance"
ENVIRONMENTAL: Final = "environmental"
REQUESTED: Final = "requested"
CATEGORIES: Final = (FORCED, MAINTENANCE, GRID, ENVIRONMENTAL, REQUESTED)
