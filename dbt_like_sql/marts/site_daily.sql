select
    site, day, is_simulated, n_turbines,
    energy_mwh, lost_energy_mwh, potential_energy_mwh,
    lost_stopped_mwh, lost_curtailed_mwh, lost_high_wind_mwh, lost_underperforming_mwh,
    capacity_factor, time_availability, production_availability, data_coverage, mean_wind_speed_ms,
    lost_icing_mwh, lost_grid_mwh, technical_availability, unpriced_hours, at_stake_mwh
from {{ ref('int_wind_totals') }}
where day is not null
order by site, day
