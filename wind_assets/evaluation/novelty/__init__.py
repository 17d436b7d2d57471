"""Novelty detectors and performance alarms judged on simulated faults in a site's own rows."""
