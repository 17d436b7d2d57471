"""The ``wind.turbines`` asset: each turbine's settings, where SQL can join them."""

from dataclasses import asdict

import polars as pl

from shared.lake.schema import SITE, Column, Table
from shared.pipeline.step import Grain, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.intake.settings import WindFarm
from wind_assets.intake.steps import WIND
from wind_assets.intake.tables import TURBINE

TURBINES = Table(
    "wind.turbines",
    "One row per turbine found in the data, with its ratings from the settings.",
    (
        SITE,
        TURBINE,
        Column("rated_power_kw", "DOUBLE", "Rated power."),
        Column("cut_in_ms", "DOUBLE", "Wind speed at which it starts."),
        Column("cut_out_ms", "DOUBLE", "Wind speed at which it stops."),
        Column("rotor_diameter_m", "DOUBLE", "The rotor's diameter, if given."),
        Column("is_simulated", "BOOLEAN", "Its data is simulated."),
    ),
    key=("site", "turbine"),
)


def _describe(work: Work[WindFarm]) -> Outputs:
    row = asdict(work.settings.spec(work.unit)) | {"is_simulated": work.settings.simulated}
    return {TURBINES: pl.DataFrame([row])}


TURBINES_STEP = Step(
    WIND,
    Grain.UNIT,
    (TURBINES,),
    inputs=(),
    compute=_describe,
    settings=lambda site, turbine: (site.spec(turbine), site.simulated),
    is_light=True,
)
