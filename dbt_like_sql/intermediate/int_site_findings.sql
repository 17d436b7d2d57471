with sites as (
    select
        site, technology, is_simulated, min(first_day) as first_day, max(last_day) as last_day
    from {{ ref('units') }}
    group by site, technology, is_simulated
),

wind_days as (
    select site, sum(n_valid) = 0 as is_unjudged
    from {{ source('wind', 'quality_days') }}
    group by site
),

pv_days as (
    select
        site,
        -- A few overcast days are no fault of the settings.
        count(*) filter (state in ('working', 'failed')) = 0
            and (count(distinct day) >= 7 or not bool_or(cause = 'overcast')) as is_unjudged,
        mode(cause order by cause) as cause
    from {{ source('pv', 'tracker_days') }}
    group by site
),

unjudged as (
    select
        site,
        'No row has both a usable power and a usable wind speed. Check `columns.power_kw`, '
        || '`columns.wind_speed_ms`, `units` and that all files are in.' as advice
    from wind_days
    where is_unjudged
    union all
    select
        site,
        case cause
            when 'no_data' then
                'Its days lack usable power or irradiance. Check `columns`, `units`, `timezone` '
                || 'and that the weather file is in.'
            when 'fixed_array' then
                'It has never been seen to track, and looks like a fixed array that faces the '
                || 'equator. If it is one, set `mount = "fixed"`.'
            when 'clock_shift' then
                'Power comes at night. Check `timezone`, `latitude` and `longitude`.'
            when 'inverter_outage' then
                'Power stays near zero in sunlight. Check `units.power` and `rated_power_kw`.'
            else
                format('Its commonest cause is `{}`. Check `mount`, `timezone` and `columns`.', cause)
        end
    from pv_days
    where is_unjudged
),

findings as (
    select site, 'not_judged' as kind, null as component, 'No day could be judged. ' || advice as summary
    from unjudged
    union all
    select site, 'misread_signal', signal, format('{} is implausible throughout. {}', if(signal = 'ts', 'The time of daylight', signal), advice)
    from {{ ref('int_misread_signals') }}
)

select
    *,
    site as unit,
    true as is_open,
    -- Every other result rests on these.
    kind = 'not_judged' or component in ('power_kw', 'wind_speed_ms', 'ghi_wm2', 'ts') as is_fundamental
from findings
inner join sites using (site)
