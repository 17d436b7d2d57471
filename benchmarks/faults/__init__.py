"""Kills, a full disk, racing writers and a long reader: ``python -m benchmarks.faults``."""
