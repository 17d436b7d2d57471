with turbine_alarms as (
    select
        *,
        replace(component, '_', ' ') as part,
        case
            when component = 'performance' then 'power_loss'
            when size is not null then 'signal_departure'
            when diagnosis = 'sensor' or size_k is null then 'temperature_sensor'
            when size_k > 0 then 'overheating'
            else 'temperature_drop'
        end as kind
    from {{ source('wind', 'alarms') }}
)

select
    site,
    turbine as unit,
    component,
    kind,
    coalesce(started_at, raised_at) as started_at,
    raised_at,
    ended_at,
    lost_energy_mwh,
    abs(coalesce(size_k, size, loss_pct)) as size,
    case kind
        when 'power_loss' then 'Power'
        when 'temperature_sensor' then 'A sensor on the ' || part
        else 'The ' || part
    end as subject,
    case
        when kind = 'power_loss' then coalesce(round(loss_pct, 1) || '% ', '') || 'below normal'
        when size is not null
            then format('up to {} too {}', trim(format('{:g} {}', abs(size), size_unit)), if(size > 0, 'high', 'low'))
        when size_k is null then 'giving no usable reading'
        when kind = 'temperature_sensor'
            then format('reading up to {:.0f} K too {}', abs(size_k), if(size_k > 0, 'high', 'low'))
        else format('up to {:.0f} K too {}', abs(size_k), if(size_k > 0, 'warm', 'cold'))
    end as complaint,
    evidence
from turbine_alarms

union all by name

-- A tracker is judged by whole days, so an outage is known once the day that settles it is over.
select
    site,
    tracker as unit,
    coalesce("row", 'tracker') as component,
    'tracker_stall' as kind,
    timezone('UTC', start_day::timestamp) as started_at,
    timezone('UTC', (coalesce(raised_day, start_day) + 1)::timestamp) as raised_at,
    case when not is_open then timezone('UTC', (end_day + 1)::timestamp) end as ended_at,
    lost_energy_kwh / 1000 as lost_energy_mwh,
    coalesce(if("row" ilike 'row%', '', 'Row ') || "row", 'The tracker') as subject,
    concat(
        if(stalled_share < 1, 'partly stalled', 'stalled'),
        if(
            "row" is null,
            ' at a tilt of ' || round(coalesce(stall_tilt_deg, abs(stall_angle_deg)))::int || '°',
            ' at ' || round(stall_angle_deg)::int || '°'
        )
    ) as complaint,
    case
        when not has_tracked
            then 'It has never been seen to track. If it is a fixed array, set `mount = "fixed"`.'
    end as evidence
from {{ ref('tracker_outages') }}
