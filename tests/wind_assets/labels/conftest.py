"""Simulated turbines for the labelling tests."""

import numpy as np
import pytest

from wind_assets.evaluation.labels.cases import inject_episodes
from wind_assets.simulator import SPEC, simulate_farm


@pytest.fixture(scope="session")
def healthy():
    """Sixty days of one simulated turbine, before the quality checks."""
    return simulate_farm(["T01"], n_days=60).drop("turbine", "^temp_.*$")


@pytest.fixture(scope="session")
def faulty():
    """Half a year of checked rows with injected faults, and their `truth`."""
    scada = simulate_farm(["T01"], n_days=180, seed=1).drop("turbine", "^temp_.*$")
    return inject_episodes(scada, SPEC, np.random.default_rng(0))
