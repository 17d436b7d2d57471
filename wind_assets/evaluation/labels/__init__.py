"""Labelling methods compared on simulated faults in a site's own rows."""
