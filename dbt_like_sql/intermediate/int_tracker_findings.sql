with repeated_stalls as (
    select
        site,
        unit,
        'repeated_stalls' as kind,
        "row" as component,
        min(start_day) as first_day,
        max(end_day) as last_day,
        false as is_open,
        sum(lost_energy_kwh) / 1000 as lost_energy_mwh,
        coalesce(if("row" ilike 'row%', '', 'Row ') || "row", 'The tracker') as subject,
        format('stalled {} times', count(*) filter (is_new_failure)) as complaint
    from (select *, tracker as unit from {{ ref('tracker_outages') }})
    inner join {{ ref('units') }} using (site, unit)
    where end_day > site_last_day - 365
    group by site, unit, "row"
    having count(*) filter (is_new_failure) >= 3
),

causes (cause, subject, complaint, min_days) as (
    values
        ('inverter_outage', 'The inverter', 'off in daylight', 1),
        ('capacity_loss', 'Part of the array', 'out of service', 3),
        ('soiling', 'The array', 'losing power as if soiled', 3),
        ('angle_sensor', 'The angle sensor', 'at odds with the power', 3),
        ('snow', 'The array', 'under snow', 3),
        ('fixed_array', 'The array', 'behaving like a fixed one that faces the equator', 3)
),

-- An overcast day says nothing either way, so the last clear one decides what is still open.
days as (
    select
        site,
        tracker as unit,
        day,
        cause,
        other_loss_kwh,
        clock_shift_minutes,
        day >= max(day) filter (state in ('working', 'failed')) over (partition by site, tracker)
            as is_latest,
        day - lag(day) over (partition by site, tracker, cause order by day) > 14 as is_new,
        day - lag(day) over (partition by site, tracker, clock_shift_minutes <> 0 order by day) > 14
            as is_new_shift
    from {{ source('pv', 'tracker_days') }}
),

runs as (
    select
        *,
        count(*) filter (is_new) over (partition by site, unit, cause order by day) as run,
        count(*) filter (is_new_shift) over (partition by site, unit, clock_shift_minutes <> 0 order by day)
            as shift_run
    from days
),

other_faults as (
    select
        site,
        unit,
        cause as kind,
        min(day) as first_day,
        max(day) as last_day,
        coalesce(bool_or(is_latest), true) as is_open,
        sum(other_loss_kwh) / 1000 as lost_energy_mwh,
        subject,
        complaint || if(count(*) > 1, format(' on {} days', count(*)), '') as complaint,
        case cause
            when 'fixed_array' then 'Its power does not track the sun. If it is one, set `mount = "fixed"`.'
        end as evidence
    from runs
    inner join causes using (cause)
    group by site, unit, cause, subject, causes.complaint, min_days, run
    having count(*) >= min_days
),

-- Counted by the shift itself, as a stalled or dull day has another cause.
clock_errors as (
    select
        site,
        unit,
        'clock_shift' as kind,
        min(day) as first_day,
        max(day) as last_day,
        coalesce(bool_or(is_latest), true) as is_open,
        'The logger''s clock' as subject,
        median(clock_shift_minutes) as minutes,
        format(
            '{:.0f} minutes {} on {} days{}',
            abs(minutes),
            if(minutes > 0, 'ahead', 'behind'),
            count(*),
            case
                when count(*) < 0.5 * (max(day) - min(day) + 1) or count(*) < 5 then ''
                when minutes between 1 and 60 then ' (set `timestamps_mark = "end"`, or check `timezone`)'
                else ' (check `timezone` and `longitude`)'
            end
        ) as complaint
    from runs
    where clock_shift_minutes <> 0
    group by site, unit, shift_run
    having count(*) >= 3
),

row_sensors as (
    select
        site,
        unit,
        'angle_sensor' as kind,
        "row" as component,
        min(day) as first_day,
        max(day) as last_day,
        max(day) >= any_value(units.last_day) - 2 as is_open,
        'The angle sensor of row ' || "row" as subject,
        format('at odds with the power on {} days', count(*)) as complaint
    from (
        select *, count(*) filter (is_new) over (partition by site, unit, "row" order by day) as run
        from (
            select
                *,
                tracker as unit,
                day - lag(day) over (partition by site, tracker, "row" order by day) > 14 as is_new
            from {{ source('pv', 'row_days') }}
            where cause = 'angle_sensor'
        )
    )
    inner join {{ ref('units') }} as units using (site, unit)
    group by site, unit, "row", run
    having count(*) >= 3
)

select * exclude (minutes) from clock_errors
union all by name
from row_sensors
union all by name
from repeated_stalls
union all by name
from other_faults
