select
    site, month, is_simulated, n_turbines, n_days,
    energy_mwh, lost_energy_mwh, potential_energy_mwh,
    lost_stopped_mwh, lost_curtailed_mwh, lost_high_wind_mwh, lost_underperforming_mwh,
    capacity_factor, time_availability, production_availability, data_coverage, mean_wind_speed_ms,
    lost_icing_mwh, lost_grid_mwh, technical_availability, unpriced_hours, at_stake_mwh
from {{ ref('int_wind_totals') }}
where turbine is null and month is not null
order by site, month
