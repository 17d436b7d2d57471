with recent_days as (
    select site, unit, day, n_rows, units.last_day as unit_last_day
    from {{ ref('int_unit_days') }} as days
    inner join {{ ref('units') }} as units using (site, unit)
    where day >= units.recent_from
),

gone_silent as (
    select
        site,
        unit,
        'no_data' as kind,
        units.last_day + 1 as first_day,
        site_last_day as last_day,
        true as is_open,
        'Data' as subject,
        'missing' as complaint,
        'The rest of the site has sent data since.' as evidence
    from {{ ref('units') }} as units
    where site_last_day - units.last_day >= 2
),

gaps as (
    select
        site,
        unit,
        'no_data' as kind,
        min(day) as first_day,
        max(day) as last_day,
        false as is_open,
        'Data' as subject,
        format('missing on {} days', count(*)) as complaint
    from recent_days
    -- Rows may log their angles where no meter does.
    anti join (select site, tracker as unit, day from {{ source('pv', 'row_days') }}) using (site, unit, day)
    where n_rows = 0
    group by site, unit
    having count(*) >= 2
),

-- The signals that every result rests on get an item each. The others share one.
main_signals (signal, instrument) as (
    values
        ('wind_speed_ms', 'The anemometer'),
        ('power_kw', 'The power meter'),
        ('ghi_wm2', 'The irradiance sensor')
),

bad_readings as (
    select
        site,
        unit,
        if(reason = 'frozen', 'frozen_sensor', 'bad_readings') as kind,
        min(day) as first_day,
        max(day) as last_day,
        max(day) = any_value(unit_last_day) as is_open,
        coalesce(
            instrument,
            if(
                count(distinct signal) = 1,
                'The signal ' || min(signal),
                format('A group of {} signals', count(distinct signal))
            )
        ) as subject,
        if(reason = 'frozen', 'frozen', 'giving unusable readings') as complaint,
        format(
            '{:,} readings of {} were flagged as {}.',
            sum(flags.n_rows)::bigint,
            string_agg(distinct signal, ', ' order by signal),
            replace(reason, '_', ' ')
        ) as evidence
    from {{ ref('int_unit_flags') }} as flags
    inner join recent_days using (site, unit, day)
    anti join {{ ref('int_misread_signals') }} using (site, signal)
    left join main_signals using (signal)
    where signal <> 'ts' and flags.n_rows >= recent_days.n_rows / 4
    group by site, unit, instrument, reason
),

contradicted_logs as (
    select
        site,
        unit,
        'log_conflict' as kind,
        min(start_ts)::date as first_day,
        max(end_ts - interval 1 second)::date as last_day,
        false as is_open,
        'The turbine' as subject,
        format('producing during {:.0f} h of logged stops', sum(duration_h)) as complaint,
        'Check that the log names the right turbine, and is in the same time zone.' as evidence
    from (select *, turbine as unit from {{ source('wind', 'state_episodes') }})
    inner join {{ ref('units') }} using (site, unit)
    where state = 'unavailable' and source = 'log' and duration_h >= 2 and end_ts > recent_from
        and energy_kwh > 0.2 * rated_power_kw * duration_h
    group by site, unit
)

from contradicted_logs
union all by name
from gone_silent
union all by name
from gaps
union all by name
from bad_readings
