"""The glossary of PV signals. Power and irradiance have ranges that follow the rating and sun."""

from shared.reading.signals import Signal, signal_table

SIGNALS = signal_table(
    Signal("power_kw", "Mean AC power over the interval.", "power", is_required=True),
    Signal("ghi_wm2", "Mean global horizontal irradiance.", "irradiance", is_weather=True),
    Signal("dhi_wm2", "Mean diffuse horizontal irradiance.", "irradiance", is_weather=True),
    Signal("ambient_temp_c", "Air temperature.", "temperature", -60, 60, is_weather=True),
    Signal("wind_speed_ms", "Wind speed.", "wind_speed", 0, 96, is_weather=True),
    Signal("tracker_angle_deg", "Measured angle of the tracker.", low=-180, high=360),
    Signal(
        "poa_wm2",
        "Mean irradiance in the plane of the modules.",
        "irradiance",
        -20,
        1800,
        is_weather=True,
    ),
)
