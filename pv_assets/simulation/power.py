"""The power model: from light on a tracker's modules to AC power."""

import json
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pvlib
from pydantic import TypeAdapter
from pydantic_core import to_json

from pv_assets.simulation.inverters import INVERTERS, Inverter
from pv_assets.simulation.mounts import Fixed, Mount, mount_of
from pv_assets.sky import Sky, plane_irradiance_wm2
from pv_assets.tracker import TrackerSpec

# Coverage ratios assumed until the data tells: a typical field, and the densest likely one.
TYPICAL_GCR = {"single_axis": 0.3, "dual_axis": 0.2, "fixed": 0.2}
DENSEST_GCR = {"single_axis": 0.45, "dual_axis": 0.35, "fixed": 0.45}


class Layout(NamedTuple):
    """What lowers a healthy tracker's shoulders: backtracking, and shade from its neighbours."""

    does_backtrack: bool
    shading_gcr: float


@dataclass(frozen=True)
class PowerModel:
    """A tracker's simulation chain with its coefficients.

    Attributes
    ----------
    layouts : tuple of Layout
        The likeliest, then the most open and the most crowded that are still plausible.
    pv_efficiency : float
        Share of the DC rating left after soiling, wiring and mismatch.
    facing : tuple of float
        The normal (east, north, up) of a fixed array.
    temperature_coefficient : float
        Change of power with cell temperature; negative. [1/°C]
    heating : float
        Ross's coefficient: cell temperature above the air's per unit of light. [°C m²/W]
    circumsolar, reflection : float
        See `plane_irradiance_wm2`.
    ac_limit_kw : float or None
        Level at which output is clipped.

    References
    ----------
    .. [1] The DKASC tracker study, the simulation chain: Ross's cell temperature, PVWatts DC power
           and an inverter. See "Simulated power" in docs/methods/trackers.md.
    """

    spec: TrackerSpec
    layouts: tuple[Layout, Layout, Layout]
    inverter: str = "linear"
    inverter_coefficients: dict[str, float] = field(default_factory=dict)
    pv_efficiency: float = 0.9
    temperature_coefficient: float = -0.004
    heating: float = 0.028
    circumsolar: float = 1.0
    reflection: float = 0.05
    ac_limit_kw: float | None = None
    is_calibrated: bool = False
    facing: tuple[float, float, float] = (0.0, 0.0, 1.0)

    @classmethod
    def nameplate(
        cls, spec: TrackerSpec, inverter: str = "linear", *, is_published: bool = False
    ) -> "PowerModel":
        """Give the uncalibrated model; the DKASC study's has an isotropic sky and no shade."""
        gcr = spec.gcr or TYPICAL_GCR[spec.mount]
        layouts = (
            Layout(spec.does_backtrack, gcr),
            Layout(bool(spec.backtrack), 0.0),
            Layout(spec.does_backtrack, gcr + 0.08 if spec.gcr else DENSEST_GCR[spec.mount]),
        )
        starts = {name: start for name, (start, *_) in INVERTERS[inverter].coefficients.items()}
        model = cls(spec, layouts, inverter, starts, ac_limit_kw=spec.inverter_rating_kw)
        if is_published:
            unshaded = Layout(spec.does_backtrack, 0.0)
            return replace(model, layouts=(unshaded,) * 3, circumsolar=0.0, reflection=0.0)
        return model

    def to_bytes(self) -> bytes:
        """Store the coefficients as JSON. The tracker's description stays in the settings."""
        return to_json(asdict(self), exclude={"spec"})

    @classmethod
    def from_bytes(cls, data: bytes, spec: TrackerSpec) -> "PowerModel":
        """Restore a model stored by `to_bytes`."""
        return TypeAdapter(cls).validate_python(json.loads(data) | {"spec": spec})

    @cached_property
    def mount(self) -> Mount:
        return Fixed(self.spec, self.facing) if self.spec.mount == "fixed" else mount_of(self.spec)

    def with_capacity(self, capacity: float) -> "PowerModel":
        """Give the model of an array that has this multiple of the modules at work."""
        if capacity == 1:
            return self
        # A limit that was found, and not declared, may have been that of the inverters left.
        is_outgrown = capacity > 1 and self.spec.inverter_rating_kw is None and self.is_calibrated
        limit_kw = None if is_outgrown else self.ac_limit_kw
        return replace(self, pv_efficiency=capacity * self.pv_efficiency, ac_limit_kw=limit_kw)

    @cached_property
    def _inverter(self) -> type[Inverter]:
        return INVERTERS[self.inverter]

    def irradiance_wm2(
        self,
        sky: Sky,
        normals: np.ndarray,
        shading_gcr: np.ndarray | float,
        circumsolar_scale: np.ndarray | float = 1.0,
    ) -> np.ndarray:
        """Give the light that reaches the cells, with the model's circumsolar light scaled."""
        # However they are turned, rows cannot catch more beam than falls on their ground.
        on_ground = np.abs(sky.sun @ self.mount.ground_normal)
        return plane_irradiance_wm2(
            sky,
            normals,
            circumsolar=circumsolar_scale * self.circumsolar,
            reflection=self.reflection,
            max_projection=on_ground / np.maximum(shading_gcr, 1e-9),
        )

    def tracking_irradiance_wm2(self, sky: Sky) -> np.ndarray:
        """Give the light on a healthy tracker in the likeliest layout."""
        layout = self.layouts[0]
        normals = self.mount.follow(sky.sun, backtrack=layout.does_backtrack)
        return self.irradiance_wm2(sky, normals, layout.shading_gcr)

    def dc_kw(self, irradiance_wm2: np.ndarray, air_temp_c: np.ndarray) -> np.ndarray:
        """Give the DC power of the whole array under the given light."""
        cell_temp_c = pvlib.temperature.ross(irradiance_wm2, air_temp_c, k=self.heating)
        rating_kw = self.pv_efficiency * self.spec.rated_power_kw
        return np.asarray(
            pvlib.pvsystem.pvwatts_dc(
                irradiance_wm2, cell_temp_c, rating_kw, self.temperature_coefficient
            )
        )

    def ac_kw(self, dc_kw: np.ndarray) -> np.ndarray:
        """Convert DC power to AC, before `clipped`."""
        rating_kw = self.spec.ac_rating_kw
        return rating_kw * self._inverter.convert(dc_kw / rating_kw, self.inverter_coefficients)

    def power_kw(self, irradiance_wm2: np.ndarray, air_temp_c: np.ndarray) -> np.ndarray:
        """Give the AC power under the given light, before `clipped`."""
        return self.ac_kw(self.dc_kw(irradiance_wm2, air_temp_c))

    def clipped(self, power_kw: np.ndarray) -> np.ndarray:
        """Clip power at the inverters' limit, if there is one."""
        return np.minimum(power_kw, self.ac_limit_kw or np.inf)
