"""Temperature alarms replayed against a site's logbook, and against simulated ramps."""
