"""One temperature alarm, and the sentence that tells of it."""

from dataclasses import dataclass

from wind_assets.alarms.episodes import Episode

_CAUSES = {
    "component": "which points to the component",
    "sensor": "which points to the sensor",
    "undetermined": "for no clear cause",
}


@dataclass(frozen=True)
class TemperatureAlarm:
    """One episode on one component. Its raise never moves; the rest may, while it is open.

    Attributes
    ----------
    episode
        ``started_at`` is the estimated onset.
    signals
        Those that alarmed. The one that moved most comes first, and the figures describe it.
    models
        Those that alarmed on any of the signals.
    size_k
        Largest departure from normal, negative for a fall: a 1-day mean under the ``trend``
        rule. None for a sensor that gives no usable reading.
    drift_k
        Largest 10-day mean over the frozen reference.
    fleet_median_k
        The peers' mean residual meanwhile; near ``size_k`` if the whole fleet ran warm.
    diagnosis
        ``sensor``, ``component`` or ``undetermined``.
    """

    component: str
    episode: Episode
    signals: list[str]
    models: list[str]
    diagnosis: str
    evidence: str
    size_k: float | None = None
    drift_k: float | None = None
    fleet_median_k: float | None = None

    def sentence(self) -> str:
        """Say in plain words what happened, and why it looks like the sensor or the component."""
        if self.size_k is None:
            return f"{self.signals[0]} gave no usable reading: {self.evidence}."
        direction = "warmer" if self.size_k > 0 else "colder"
        context = [
            text.format(value_k)
            for text, value_k in {
                "{:+.1f} K on the frozen reference": self.drift_k,
                "neighbours {:+z.1f} K": self.fleet_median_k,
            }.items()
            if value_k is not None
        ]
        aside = f" ({', '.join(context)})" if context else ""
        return (
            f"{self.signals[0]} ran up to {abs(self.size_k):.1f} K {direction} than normal{aside}, "
            f"{_CAUSES[self.diagnosis]}: {self.evidence}."
        )
