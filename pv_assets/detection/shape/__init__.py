"""What one day's power and angles say about its tracker, before any threshold is applied."""
