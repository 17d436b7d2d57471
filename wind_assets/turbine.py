"""What methods need to know about a machine."""

from dataclasses import dataclass

DEFAULT_CUT_IN_MS = 3.5
DEFAULT_CUT_OUT_MS = 25.0
STANDARD_INTERVAL_S = 600


@dataclass(frozen=True)
class TurbineSpec:
    """A turbine's ratings. ``altitude_m`` is the hub's height above sea level."""

    rated_power_kw: float
    cut_in_ms: float = DEFAULT_CUT_IN_MS
    cut_out_ms: float = DEFAULT_CUT_OUT_MS
    rotor_diameter_m: float | None = None
    altitude_m: float = 0.0

    @property
    def model(self) -> tuple[float, float | None]:
        """What sister turbines share."""
        return self.rated_power_kw, self.rotor_diameter_m
