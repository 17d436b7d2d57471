with unit_days as (
    select site, unit, count(*) filter (n_rows > 0) as n_days
    from {{ ref('int_unit_days') }}
    group by site, unit
),

flagged_units as (
    select site, unit, signal, mode(reason order by reason) as reason
    from {{ ref('int_unit_flags') }} as flags
    inner join {{ ref('int_unit_days') }} as days using (site, unit, day)
    inner join unit_days using (site, unit)
    where signal <> 'ts' and reason in ('range', 'frozen', 'unreadable')
        and flags.n_rows >= days.n_rows / 4
    group by site, unit, signal, n_days
    -- A sensor may freeze for months, but only a wrong column is out of range for as long.
    having count(distinct day) filter (reason = 'range') >= 0.5 * n_days
        or count(distinct day) >= 0.9 * n_days
),

flagged as (
    select
        site,
        signal,
        format(
            'Its readings are {} on most days. Check {}{}.',
            if(min(reason) = 'range', 'out of range', min(reason)),
            if(signal like 'temp\_%' escape '\', '`temperatures`', '`columns.' || signal || '`'),
            case
                when signal like '%kw' then ', `units.power` and `rated_power_kw`'
                when signal like '%ms' then ' and `units.wind_speed`'
                when signal like '%hpa' then ' and `units.pressure`'
                when signal like '%wm2' then ', `units.irradiance` and `timezone`'
                when signal like '%\_c' escape '\' then ' and `units.temperature`'
                else ''
            end
        ) as advice
    from flagged_units
    inner join (select site, count(*) as n_units from unit_days group by site) using (site)
    group by site, signal, n_units
    having 2 * count(*) > n_units
),

measurement_files as (
    select site, rows, doubts, sum(rows) over (partition by site) as site_rows
    from {{ source('ops', 'files') }}
    where folder = 'scada' and units <> '[]'
    union all
    select site, rows, doubts, sum(rows) over (partition by site)
    from {{ source('ops', 'files') }}
    where folder = 'scada' and units = '[]'
),

doubted as (
    select site, signal, arg_max(doubts ->> signal, (rows, doubts)) as advice
    from (select *, unnest(json_keys(doubts)) as signal from measurement_files)
    group by site, signal
    having sum(rows / site_rows) > 0.5
)

select site, signal, coalesce(doubted.advice, flagged.advice) as advice
from flagged
full join doubted using (site, signal)
