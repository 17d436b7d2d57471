select
    scada.site,
    scada.turbine,
    scada.day,
    scada.ts,
    scada.interval_s / 3600 as hours,
    case when scada.power_kw_flag is null then scada.power_kw end as power_kw,
    case when scada.wind_speed_ms_flag is null then scada.wind_speed_ms end as wind_speed_ms,
    coalesce(labels.state, 'unknown') as state,
    case
        when labels.state = 'unavailable' then 'stopped'
        when labels.state = 'underperforming'
            then if(labels.cause in ('curtailed', 'high_wind'), labels.cause, 'underperforming')
        when labels.state = 'normal' and labels.reason = 'calm' then 'calm'
        when labels.state = 'normal' then 'running'
        -- With no curve or no wind to hold it against, a turbine that makes power is still running.
        when labels.state in ('unknown', 'spurious') and scada.power_kw_flag is null
            and scada.power_kw > 0 then 'running'
    end as activity,
    scores.expected_power_kw,
    scores.lost_energy_kwh,
    labels.cause,
    labels.category,
    labels.wind_fault,
    labels.neighbours_wind_ms
from {{ source('wind', 'checked_scada') }} as scada
left join {{ source('wind', 'labels') }} as labels using (site, turbine, day, ts)
left join {{ source('wind', 'scores') }} as scores using (site, turbine, day, ts)
