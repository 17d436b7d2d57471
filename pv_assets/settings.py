"""The ``[pv.SITE]`` table of sunvane.toml.

Each subject's ``settings.py`` adds its block to those of the subjects that its data comes from.
"""

from pv_assets.reliability.settings import ReliabilitySite


class PvSite(ReliabilitySite):
    """A PV plant with one weather station and any number of trackers."""
