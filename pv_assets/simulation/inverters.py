"""Three models of an inverter's AC output. Powers are shares of the inverter's rating."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from shared.registry import Registry

NOMINAL_EFFICIENCY = 0.96


class Inverter(ABC):
    """A conversion curve. ``coefficients`` gives each one's starting value and bounds.

    Efficiency proper cannot be told from the modules' by looking at AC power, so the linear and
    quadratic models fix it and leave the fitting to the modules' share.
    """

    coefficients: ClassVar[dict[str, tuple[float, float, float]]]

    @staticmethod
    @abstractmethod
    def convert(dc: np.ndarray, coefficients: dict[str, float]) -> np.ndarray:
        """Give AC output for DC input."""


class LinearInverter(Inverter):
    """A constant efficiency above a starting power."""

    coefficients: ClassVar = {"start": (0.002, 0.0, 0.01)}

    @staticmethod
    def convert(dc: np.ndarray, coefficients: dict[str, float]) -> np.ndarray:
        return NOMINAL_EFFICIENCY * np.maximum(dc - coefficients["start"], 0)


class QuadraticInverter(Inverter):
    """A parabola above a starting power."""

    coefficients: ClassVar = {
        "start": (0.002, 0.0, 0.01),
        "offset": (0.0, -0.05, 0.05),
        "curvature": (0.0, -0.15, 0.05),
    }

    @staticmethod
    def convert(dc: np.ndarray, coefficients: dict[str, float]) -> np.ndarray:
        ac = coefficients["offset"] + NOMINAL_EFFICIENCY * dc + coefficients["curvature"] * dc**2
        return np.maximum(ac, 0) * (dc > coefficients["start"])


class PvWattsInverter(Inverter):
    """The PVWatts curve (Dobos 2014), which also clips at the rating."""

    coefficients: ClassVar = {"reference_efficiency": (0.9637, 0.9, 1.0)}

    @staticmethod
    def convert(dc: np.ndarray, coefficients: dict[str, float]) -> np.ndarray:
        # The settings load this module for its names, and pvlib is slow to load.
        import pvlib

        return np.asarray(
            pvlib.inverter.pvwatts(
                dc, 1 / NOMINAL_EFFICIENCY, NOMINAL_EFFICIENCY, coefficients["reference_efficiency"]
            )
        )


INVERTERS: Registry[type[Inverter]] = Registry(
    "inverter model",
    {
        "linear": f"{__name__}:LinearInverter",
        "quadratic": f"{__name__}:QuadraticInverter",
        "pvwatts": f"{__name__}:PvWattsInverter",
    },
)
