select
    site, turbine, turbines.is_simulated, n_stops,
    mtbf_hours, mtbf_low_hours, mtbf_high_hours,
    mttr_hours, mttr_low_hours, mttr_high_hours,
    up_hours / nullif(n_stops, 0) as up_hours_per_stop,
    down_hours / nullif(n_stops, 0) as down_hours_per_stop,
    up_hours / nullif(up_hours + down_hours, 0) as availability,
    reason,
    n_forced_stops
from {{ source('wind', 'stop_reliability') }} as stops
left join {{ source('wind', 'turbines') }} as turbines using (site, turbine)
order by site, turbine
