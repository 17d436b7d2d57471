with days as (
    select
        *,
        date_trunc('month', day)::date as month,
        rated_power_kw * metered_hours / 1000 as rated_energy_mwh
    from {{ ref('turbine_daily') }}
),

-- A key that a grouping leaves out is null in its rows.
totals as (
    select
        site, turbine, month, day,
        bool_or(is_simulated) as is_simulated,
        count(distinct turbine) as n_turbines,
        count(distinct day) as n_days,
        sum(energy_mwh) as energy_mwh,
        -- A day with no figure at all for its stops would count as no loss.
        not bool_or(lost_energy_mwh is null and coalesce(unpriced_hours, 0) >= 1) as is_priced,
        if(is_priced, sum(lost_energy_mwh), null) as lost_energy_mwh,
        if(is_priced, sum(lost_stopped_mwh), null) as lost_stopped_mwh,
        if(is_priced, sum(lost_curtailed_mwh), null) as lost_curtailed_mwh,
        if(is_priced, sum(lost_high_wind_mwh), null) as lost_high_wind_mwh,
        if(is_priced, sum(lost_underperforming_mwh), null) as lost_underperforming_mwh,
        if(is_priced, sum(lost_icing_mwh), null) as lost_icing_mwh,
        if(is_priced, sum(lost_grid_mwh), null) as lost_grid_mwh,
        sum(at_stake_mwh) as at_stake_mwh,
        sum(unpriced_hours) as unpriced_hours,
        1 - sum(forced_hours) / nullif(sum(judged_hours - maintenance_hours), 0) as technical_availability,
        sum(assessed_potential_mwh) as assessed_potential_mwh,
        sum(rated_energy_mwh) as rated_energy_mwh,
        sum(judged_hours) as judged_hours,
        sum(stopped_hours) as stopped_hours,
        avg(data_coverage) as data_coverage,
        sum(mean_wind_speed_ms * data_coverage) / nullif(sum(data_coverage), 0) as mean_wind_speed_ms
    from days
    group by grouping sets ((site, turbine, month), (site, day), (site, month))
)

select
    *,
    coalesce(energy_mwh, 0) + lost_energy_mwh as potential_energy_mwh,
    energy_mwh / rated_energy_mwh as capacity_factor,
    1 - stopped_hours / judged_hours as time_availability,
    case
        when is_priced and assessed_potential_mwh > 0
            then least(greatest(1 - lost_energy_mwh / assessed_potential_mwh, 0), 1)
    end as production_availability
from totals
