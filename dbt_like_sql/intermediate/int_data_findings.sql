with days as (
    select site, unit, day, n_rows, n_valid, n_flagged, units.last_day as unit_last_day
    from {{ ref('int_unit_days') }}
    inner join {{ ref('units') }} as units using (site, unit)
),

-- What a kW of each wind site made, or could have.
site_yields as (
    select site, day, avg(coalesce(potential_energy_mwh, energy_mwh) / rated_power_kw) as mwh_per_kw
    from {{ ref('turbine_daily') }}
    group by site, day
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
        'The rest of the site has sent data since.' as evidence,
        (
            select sum(mwh_per_kw) * units.rated_power_kw
            from site_yields
            where site_yields.site = units.site and day > units.last_day
        ) as at_stake_mwh
    from {{ ref('units') }} as units
    where site_last_day - units.last_day >= 2
),

silent_days as (
    select
        site, unit, day, unit_last_day, at_stake_mwh,
        day - lag(day) over (partition by site, unit order by day) > 7 as is_new
    from days
    -- Rows may log their angles where no meter does.
    anti join (select site, tracker as unit, day from {{ source('pv', 'row_days') }}) using (site, unit, day)
    left join (select *, turbine as unit from {{ ref('turbine_daily') }}) as daily using (site, unit, day)
    where n_rows = 0 or (turbine is not null and metered_hours is null and n_flagged = 0)
),

gaps as (
    select
        site,
        unit,
        'no_data' as kind,
        min(day) as first_day,
        max(day) as last_day,
        max(day) = any_value(unit_last_day) as is_open,
        'Data' as subject,
        format('missing on {} days', count(*)) as complaint,
        sum(at_stake_mwh) as at_stake_mwh
    from (
        select *, count(*) filter (is_new) over (partition by site, unit order by day) as run
        from silent_days
    )
    group by site, unit, run
    having count(*) >= 2
),

-- The signals that every result rests on get an item each. The others share one.
main_signals (signal, instrument) as (
    values
        ('wind_speed_ms', 'The anemometer'),
        ('power_kw', 'The power meter'),
        ('ghi_wm2', 'The irradiance sensor')
),

flagged_days as (
    select
        flags.*, instrument, unit_last_day, coalesce(headers ->> signal, signal) as header,
        day - lag(day) over (partition by site, unit, instrument, reason order by day, signal) > 7 as is_new
    from {{ ref('int_unit_flags') }} as flags
    inner join days using (site, unit, day)
    anti join {{ ref('int_misread_signals') }} using (site, signal)
    left join main_signals using (signal)
    left join {{ source('ops', 'sites') }} using (site)
    where signal <> 'ts' and flags.n_rows >= days.n_rows / 4
),

bad_readings as (
    select
        site,
        unit,
        if(reason = 'frozen', 'frozen_sensor', 'bad_readings') as kind,
        min(day) as first_day,
        max(day) as last_day,
        max(day) = any_value(unit_last_day) as is_open,
        concat_ws(' ', instrument, reason) as identity,
        coalesce(
            instrument,
            if(
                count(distinct signal) = 1,
                'The signal ' || min(header),
                format('A group of {} signals', count(distinct signal))
            )
        ) as subject,
        if(reason = 'frozen', 'frozen', 'giving unusable readings') as complaint,
        format(
            '{:,} readings of {} were flagged as {}.',
            sum(n_rows)::bigint,
            string_agg(distinct header, ', ' order by header),
            replace(reason, '_', ' ')
        ) as evidence
    from (
        select *, count(*) filter (is_new) over (partition by site, unit, instrument, reason order by day) as run
        from flagged_days
    )
    group by site, unit, instrument, reason, run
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
    where state = 'unavailable' and source = 'log' and duration_h >= 2
        and energy_kwh > 0.2 * rated_power_kw * duration_h
    group by site, unit, date_trunc('month', start_ts)
)

from contradicted_logs
union all by name
from gone_silent
union all by name
from gaps
union all by name
from bad_readings
