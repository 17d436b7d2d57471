-- A key that a grouping leaves out is null in its rows.
with causes as (
    select
        site,
        turbine,
        coalesce(category, 'unexplained') as category,
        code,
        message,
        count(*) as n_stops,
        count(*) filter (hours >= 1) as n_long_stops,
        sum(hours) as hours,
        sum(lost_energy_kwh) / 1000 as lost_energy_mwh
    from {{ source('wind', 'stops') }}
    group by site, coalesce(category, 'unexplained'), code, message, rollup (turbine)
),

exposures as (
    select site, turbine, sum(up_hours) as up_hours, bool_or(is_simulated) as is_simulated
    from {{ source('wind', 'stop_reliability') }}
    left join {{ source('wind', 'turbines') }} using (site, turbine)
    group by site, rollup (turbine)
)

select
    causes.site, causes.turbine, is_simulated, category, code, message,
    n_stops, n_long_stops, hours, lost_energy_mwh,
    up_hours / nullif(n_long_stops, 0) as mtbf_hours
from causes
left join exposures
    on exposures.site = causes.site and exposures.turbine is not distinct from causes.turbine
order by causes.site, causes.turbine nulls first, lost_energy_mwh desc nulls last, category, code, message
