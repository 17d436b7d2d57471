"""The CARE score of Gück et al. (2024): coverage, accuracy, reliability and earliness."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from shared.arrays import Mask

# Twelve hours of 10-minute rows.
DETECTION_COUNT = 72
MAX_COUNT = 1000
FULL_WEIGHT_SHARE = 0.25


@dataclass(frozen=True)
class CareEvent:
    """One prediction period, as masks over its 10-minute rows. It is normal if no row is faulty."""

    is_flagged: Mask
    is_normal_status: Mask
    is_faulty: Mask

    def is_detected(self) -> bool:
        """Whether flagged rows ever lead unflagged ones by more than `DETECTION_COUNT`."""
        steps = np.where(self.is_flagged[self.is_normal_status], 1, -1).tolist()
        counts = accumulate(steps, lambda n, step: min(max(n + step, 0), MAX_COUNT), initial=0)
        return max(counts) > DETECTION_COUNT


@dataclass(frozen=True)
class CareScore:
    """The score and its parts, each from 0 to 1."""

    care: float
    coverage: float
    accuracy: float
    reliability: float
    earliness: float


def care_score(
    events: Sequence[CareEvent], full_weight_share: float = FULL_WEIGHT_SHARE
) -> CareScore | None:
    """Score a detector; None unless there are both anomalous and normal events.

        CARE = (coverage + earliness + reliability + 2 accuracy) / 5

    Parameters
    ----------
    events : Sequence[CareEvent]
        Prediction periods, with the rows that the detector flagged.
    full_weight_share : float
        How far into a fault window a flag still earns full earliness.

    References
    ----------
    .. [1] Gück et al. (2024), the CARE score.
    """
    anomalous = [event for event in events if event.is_faulty.any()]
    normal = [e for e in events if not e.is_faulty.any() and e.is_normal_status.any()]
    if not anomalous or not normal:
        return None
    is_detected = np.array([event.is_detected() for event in (*anomalous, *normal)])
    reliability = _f_half(is_detected, np.arange(len(is_detected)) < len(anomalous))
    coverage = float(np.mean([_coverage(event) for event in anomalous]))
    earliness = float(np.mean([_earliness(event, full_weight_share) for event in anomalous]))
    accuracy = float(np.mean([1 - e.is_flagged[e.is_normal_status].mean() for e in normal]))

    if not is_detected.any():
        care = 0.0
    elif accuracy <= 0.5:
        care = accuracy
    else:
        care = (coverage + earliness + reliability + 2 * accuracy) / 5
    return CareScore(care, coverage, accuracy, reliability, earliness)


def _f_half(found: Mask, true: Mask) -> float:
    weighted_hits = 1.25 * (found & true).sum()
    total = weighted_hits + 0.25 * (~found & true).sum() + (found & ~true).sum()
    return float(weighted_hits / total) if total else 0.0


def _coverage(event: CareEvent) -> float:
    counted = event.is_normal_status
    return _f_half(event.is_flagged[counted], event.is_faulty[counted])


def _earliness(event: CareEvent, full_weight_share: float) -> float:
    flags = event.is_flagged[event.is_faulty]
    row, n_rows = np.arange(len(flags)), len(flags)
    descent = (1 - row / (n_rows - 0.25)) / (1 - full_weight_share)
    return float(np.average(flags, weights=np.where(row < full_weight_share * n_rows, 1, descent)))
