"""Alarms for a lasting loss of power: from hourly shortfall to days, and on to episodes."""
