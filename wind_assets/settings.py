"""The ``[wind.SITE]`` table of sunvane.toml.

Each subject's ``settings.py`` adds its block to those of the subjects that its data comes from.
"""

from wind_assets.normal_behaviour.settings import NormalBehaviourSite
from wind_assets.novelty.settings import NoveltySite


class WindSite(NormalBehaviourSite, NoveltySite):
    """A wind farm."""
