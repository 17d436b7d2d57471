"""Settings for the export layouts of well-known wind data."""

from typing import Any

GREENBYTE = {
    "timezone": "UTC",
    "columns": {
        "timestamp": "Date and time",
        "power_kw": "Power (kW)",
        "wind_speed_ms": "Wind speed (m/s)",
        "pitch_deg": "Blade angle (pitch position) A (°)",
        "rotor_speed_rpm": "Rotor speed (RPM)",
        "generator_speed_rpm": "Generator RPM (RPM)",
        "ambient_temp_c": "Nacelle ambient temperature (°C)",
        "nacelle_temp_c": "Nacelle temperature (°C)",
        "wind_direction_deg": "Wind direction (°)",
        "nacelle_direction_deg": "Nacelle position (°)",
        "wind_speed_std_ms": "Wind speed, Standard deviation (m/s)",
        "power_min_kw": "Power, Minimum (kW)",
        "power_setpoint_kw": "Turbine Power setpoint (kW)",
    },
    "temperatures": {
        "gearbox": [
            "Gear oil temperature (°C)",
            "Front bearing temperature (°C)",
            "Rear bearing temperature (°C)",
        ],
        "generator": ["Stator temperature 1 (°C)"],
        "generator_bearing": [
            "Generator bearing front temperature (°C)",
            "Generator bearing rear temperature (°C)",
        ],
        "main_bearing": ["Rotor bearing temp (°C)"],
        "transformer": ["Transformer temperature (°C)"],
    },
}

# Components are named as in EDP's failure logbook, so that alarms match its entries.
EDP = {
    "timezone": "UTC",
    "columns": {
        "timestamp": "Timestamp",
        "turbine": "Turbine_ID",
        "power_kw": "Grd_Prod_Pwr_Avg",
        "wind_speed_ms": "Amb_WindSpeed_Avg",
        "pitch_deg": "Blds_PitchAngle_Avg",
        "rotor_speed_rpm": "Rtr_RPM_Avg",
        "generator_speed_rpm": "Gen_RPM_Avg",
        "ambient_temp_c": "Amb_Temp_Avg",
        "nacelle_temp_c": "Nac_Temp_Avg",
        "wind_direction_deg": "Amb_WindDir_Abs_Avg",
        "nacelle_direction_deg": "Nac_Direction_Avg",
        "wind_speed_std_ms": "Amb_WindSpeed_Std",
        "power_min_kw": "Grd_Prod_Pwr_Min",
    },
    "temperatures": {
        "gearbox": ["Gear_Oil_Temp_Avg", "Gear_Bear_Temp_Avg"],
        "generator": [*(f"Gen_Phase{n}_Temp_Avg" for n in (1, 2, 3)), "Gen_SlipRing_Temp_Avg"],
        "generator_bearing": ["Gen_Bear_Temp_Avg", "Gen_Bear2_Temp_Avg"],
        "hydraulic_group": ["Hyd_Oil_Temp_Avg"],
        "transformer": [f"HVTrafo_Phase{phase}_Temp_Avg" for phase in (1, 2, 3)],
    },
}

ENGIE: dict[str, Any] = {
    "columns": {
        "timestamp": "Date_time",
        "turbine": "Wind_turbine_name",
        "power_kw": "P_avg",
        "wind_speed_ms": "Ws_avg",
        "pitch_deg": "Ba_avg",
        "rotor_speed_rpm": "Rs_avg",
        "generator_speed_rpm": "Ds_avg",
        "ambient_temp_c": "Ot_avg",
        "nacelle_temp_c": "Yt_avg",
        "wind_direction_deg": "Wa_avg",
        "nacelle_direction_deg": "Ya_avg",
        "wind_speed_std_ms": "Ws_std",
        "power_min_kw": "P_min",
    },
    "temperatures": {
        "gearbox": ["Gost_avg", "Gb1t_avg", "Gb2t_avg"],
        "generator": ["Dst_avg"],
        "generator_bearing": ["Db1t_avg", "Db2t_avg"],
        "main_bearing": ["Rbt_avg"],
    },
}

# Wind farm A of CARE to Compare, which gives power as a fraction of the rating.
CARE = {
    "timezone": "UTC",
    "units": {"power": "pu"},
    "columns": {
        "timestamp": "time_stamp",
        "turbine": "asset_id",
        "power_kw": "power_30_avg",
        "wind_speed_ms": "wind_speed_3_avg",
        "pitch_deg": "sensor_5_avg",
        "rotor_speed_rpm": "sensor_52_avg",
        "generator_speed_rpm": "sensor_18_avg",
        "ambient_temp_c": "sensor_0_avg",
        "nacelle_temp_c": "sensor_43_avg",
        "wind_direction_deg": "sensor_1_avg",
        "nacelle_direction_deg": "sensor_42_avg",
        "wind_speed_std_ms": "wind_speed_3_std",
        "power_min_kw": "power_30_min",
    },
    "temperatures": {
        "gearbox": ["sensor_11_avg", "sensor_12_avg"],
        "generator": ["sensor_15_avg", "sensor_16_avg", "sensor_17_avg", "sensor_19_avg"],
        "generator_bearing": ["sensor_13_avg", "sensor_14_avg"],
        "hydraulic_group": ["sensor_41_avg"],
        "transformer": ["sensor_38_avg", "sensor_39_avg", "sensor_40_avg"],
    },
}

WIND_PRESETS: dict[str, dict[str, Any]] = {
    "greenbyte": GREENBYTE,
    "edp": EDP,
    "engie": ENGIE,
    "care": CARE,
}
