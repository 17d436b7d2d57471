import pytest
from pydantic import ValidationError

from pv_assets.detection.settings import DetectionSettings
from pv_assets.settings import PvSite
from pv_assets.simulation.inverters import INVERTERS
from pv_assets.tracker import TrackerSpec
from shared.errors import UserError

COLUMNS = {"timestamp": "t", "power_kw": "p", "ghi_wm2": "g"}


@pytest.mark.parametrize(
    ("timezone", "longitude", "offset_h"),
    [
        ("Australia/Darwin", 133.9, 9.5),
        ("Australia/Sydney", 151.2, 10),
        ("Europe/Dublin", -6.3, 0),
        ("Pacific/Apia", -171.8, 13),
        ("UTC", 133.9, 9),
        (None, -79.9, -5),
    ],
)
def test_days_follow_standard_time_and_never_split_daylight(timezone, longitude, offset_h):
    site = PvSite(latitude=0, longitude=longitude, timezone=timezone, columns=COLUMNS)
    assert site.location.day_offset_s == offset_h * 3600


def test_an_undeclared_tracker_takes_the_default_or_is_named():
    site = {"latitude": 0, "longitude": 0, "columns": COLUMNS}
    default = {"mount": "dual_axis", "rated_power_kw": 5}
    assert PvSite(**site, default_tracker=default).spec("X").rated_power_kw == 5
    with pytest.raises(UserError, match="'X' has data but no settings"):
        PvSite(**site).spec("X")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mount": "dual_axis", "axis_tilt_deg": 10}, "single_axis mounts only"),
        ({"mount": "single_axis", "backtrack": True}, "needs gcr"),
    ],
)
def test_contradictory_trackers_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        TrackerSpec(rated_power_kw=5, **keys)


def test_the_published_preset_brings_its_method():
    assert DetectionSettings(preset="published").method == "moving_threshold"
    with pytest.raises(ValidationError, match="works only with"):
        DetectionSettings(preset="published", method="simulated_stalls")


def test_inverter_models_are_those_of_the_name_table():
    for name in INVERTERS:
        assert DetectionSettings(inverter_model=name).inverter_model == name
    with pytest.raises(ValidationError, match="did you mean 'pvwatts'"):
        DetectionSettings(inverter_model="pvwats")
