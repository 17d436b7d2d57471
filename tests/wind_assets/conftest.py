import polars as pl
import pytest

from benchmarks.datasets import checked
from wind_assets.simulator import SPEC, simulate_farm


@pytest.fixture(scope="session")
def healthy():
    """Forty simulated days of one faultless turbine, checked and labelled."""
    scada = simulate_farm(["T01"], n_days=40).drop("turbine")
    return checked(scada, SPEC).with_columns(
        state=pl.when("is_valid").then(pl.lit("normal")).otherwise(pl.lit("spurious"))
    )
