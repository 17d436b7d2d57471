with intervals as (
    select
        site, turbine, day, ts, hours, wind_speed_ms, activity, cause, category, wind_fault,
        neighbours_wind_ms,
        power_kw * hours / 1000 as made_mwh,
        lost_energy_kwh / 1000 as lost_mwh,
        case when power_kw is not null then hours end as metered,
        case when activity is not null then hours end as judged,
        -- What a kW of the site could make, by the turbines whose doings are known.
        case when activity is not null then (made_mwh + coalesce(lost_mwh, 0)) / rated_power_kw end
            as own_yield,
        avg(own_yield) over moment as site_yield,
        own_yield / count(own_yield) over moment as part_of_site_yield
    from {{ ref('stg_turbine_intervals') }}
    left join {{ source('wind', 'turbines') }} using (site, turbine)
    window moment as (partition by site, day, ts)
),

-- Multiplying by a condition gives 0 for a cause that did not occur, and null where nothing is known.
days as (
    select
        site, turbine, day,
        sum(made_mwh) as energy_mwh,
        sum(lost_mwh) as lost_energy_mwh,
        sum(lost_mwh * (activity = 'stopped')::int) as lost_stopped_mwh,
        sum(lost_mwh * (activity = 'curtailed')::int) as lost_curtailed_mwh,
        sum(lost_mwh * (activity = 'high_wind')::int) as lost_high_wind_mwh,
        sum(lost_mwh * (activity = 'underperforming')::int) as lost_underperforming_mwh,
        sum(coalesce(made_mwh, 0) + lost_mwh) as assessed_potential_mwh,
        sum(metered) as metered_hours,
        sum(judged) as judged_hours,
        sum(judged * (activity = 'stopped')::int) as stopped_hours,
        sum(judged * (activity = 'curtailed')::int) as curtailed_hours,
        sum(judged * (activity = 'underperforming')::int) as underperforming_hours,
        sum(lost_mwh * (cause is not distinct from 'icing')::int) as lost_icing_mwh,
        sum(lost_mwh * (cause is not distinct from 'grid')::int) as lost_grid_mwh,
        sum(judged * (activity = 'stopped' and coalesce(category, 'forced') = 'forced')::int)
            as forced_hours,
        sum(judged * (activity = 'stopped' and category is not distinct from 'maintenance')::int)
            as maintenance_hours,
        sum(judged * (activity not in ('running', 'calm') and lost_mwh is null)::int) as unpriced_hours,
        avg(100 * (wind_speed_ms / nullif(neighbours_wind_ms, 0) - 1)) filter (wind_fault = 'drifting')
            as anemometer_error_pct,
        sum(site_yield) filter (activity is not null) as known_yield,
        sum(part_of_site_yield) as part_of_site_yield,
        avg(wind_speed_ms) as mean_wind_speed_ms,
        arg_max(activity, ts) filter (activity <> 'calm') as last_activity
    from intervals
    group by site, turbine, day
)

select
    site,
    turbine,
    day,
    turbines.is_simulated,
    turbines.rated_power_kw,
    energy_mwh,
    lost_energy_mwh,
    coalesce(energy_mwh, 0) + lost_energy_mwh as potential_energy_mwh,
    lost_stopped_mwh,
    lost_curtailed_mwh,
    lost_high_wind_mwh,
    lost_underperforming_mwh,
    1000 * energy_mwh / (turbines.rated_power_kw * metered_hours) as capacity_factor,
    1 - stopped_hours / judged_hours as time_availability,
    case
        when assessed_potential_mwh > 0
            then least(greatest(1 - lost_energy_mwh / assessed_potential_mwh, 0), 1)
    end as production_availability,
    quality.valid_share as data_coverage,
    mean_wind_speed_ms,
    assessed_potential_mwh,
    metered_hours,
    judged_hours,
    stopped_hours,
    curtailed_hours,
    underperforming_hours,
    last_activity,
    lost_icing_mwh,
    lost_grid_mwh,
    1 - forced_hours / nullif(judged_hours - maintenance_hours, 0) as technical_availability,
    forced_hours,
    maintenance_hours,
    unpriced_hours,
    round(
        turbines.rated_power_kw * greatest(
            sum(part_of_site_yield) over (partition by site, day) - coalesce(known_yield, 0), 0
        ) * if(count(known_yield) over (partition by site, day) > 0, 1, null),
        6
    ) as at_stake_mwh,
    anemometer_error_pct
from {{ source('wind', 'quality_days') }} as quality
left join {{ source('wind', 'turbines') }} as turbines using (site, turbine)
left join days using (site, turbine, day)
order by site, turbine, day
