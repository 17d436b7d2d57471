"""The power that one day's weather would give a tracker, whether it follows the sun or stands."""

import numpy as np

from pv_assets.detection.shape.screening import Blocks
from pv_assets.simulation.power import PowerModel

# A hazy, isotropic sky and a crisp one with strong circumsolar light. Blends cover the rest.
HAZE = np.array([1.0, -1.0])[:, None, None]
CIRCUMSOLAR_SCALES = np.array([0.0, 1.3])[:, None, None]


class ExpectedPower:
    """Curves over a day's blocks, one a row. None depends on the power that was measured.

    Attributes
    ----------
    following : dict
        A healthy tracker's normals, by whether it backtracks.
    tracking_kw : numpy.ndarray
        Its power under each sky and layout.
    hazy_and_crisp_kw, likeliest_kw : numpy.ndarray
        Its power in the likeliest layout under each sky, and the mean of the two.
    grid, grid_kw : numpy.ndarray
        The orientations in which it can stall, and its power in each.
    """

    def __init__(self, blocks: Blocks, model: PowerModel) -> None:
        self.blocks, self.model = blocks, model
        self._skies = blocks.sky.hazier(HAZE)
        self._gcrs = np.array([[layout.shading_gcr] for layout in model.layouts])
        self.following = {
            backtrack: model.mount.follow(blocks.sky.sun, backtrack=backtrack)
            for backtrack in {layout.does_backtrack for layout in model.layouts}
        }
        self.tracking_kw = self.variants_kw(
            np.stack([self.following[layout.does_backtrack] for layout in model.layouts])
        )
        self.hazy_and_crisp_kw = self.tracking_kw[:: len(model.layouts)]
        self.likeliest_kw = self.hazy_and_crisp_kw.mean(axis=0)
        self.grid = model.mount.stall_grid(blocks.latitude)
        self.grid_kw = self.fixed_kw(self.grid)

    def variants_kw(self, normals: np.ndarray) -> np.ndarray:
        """Give the power under each sky and layout."""
        irradiance_wm2 = self.model.irradiance_wm2(
            self._skies, normals, self._gcrs, CIRCUMSOLAR_SCALES
        )
        power_kw = self.model.power_kw(irradiance_wm2, self.blocks.sky.air_temp_c)
        return power_kw.reshape(-1, self.blocks.weight.size)

    def fixed_kw(self, normals: np.ndarray) -> np.ndarray:
        """Give the power in each fixed orientation, in the most open layout."""
        sky = self.blocks.sky
        irradiance_wm2 = self.model.irradiance_wm2(sky, normals[:, None], self._gcrs.min())
        return self.model.power_kw(irradiance_wm2, sky.air_temp_c)
