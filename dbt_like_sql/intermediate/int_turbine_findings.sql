with turbine_days as (
    select
        losses.*,
        turbine as unit,
        daily.rated_power_kw,
        count(*) filter (hours >= 1) over (partition by site, day, cause, schedule is null) as n_alike
    from {{ source('wind', 'loss_days') }} as losses
    inner join {{ ref('turbine_daily') }} as daily using (site, turbine, day)
    -- At rated wind a loss of power looks like a low ceiling. Its own alarm already tells of it.
    where cause <> 'high_wind' and not (
        cause in ('curtailed', 'underperforming') and schedule is null and exists (
            from {{ source('wind', 'alarms') }} as alarms
            where (alarms.site, alarms.turbine) = (daily.site, daily.turbine)
                and daily.day between alarms.started_at::date and coalesce(alarms.ended_at::date, daily.day)
                and 100 * (1 - daily.production_availability) < 2 * alarms.loss_pct
        )
    )
),

-- What strikes most of a site on one day is one event, under the site's name.
troubled_days as (
    select
        site,
        cause in ('grid', 'curtailed', 'icing') and n_alike > greatest(n_turbines / 2, 1) as is_site_wide,
        if(is_site_wide, site, unit) as owner,
        case when schedule is not null then 'schedule' else cause end as trouble,
        day,
        max(hours) as hours,
        sum(lost_energy_kwh) / 1000 as lost_mwh,
        sum(rated_power_kw) as rated_power_kw,
        count(distinct unit) as n_struck,
        bool_or(is_ongoing) as is_open,
        min(schedule) as schedule
    from turbine_days
    inner join (select site, count(*) as n_turbines from {{ ref('units') }} group by site) using (site)
    group by all
    having max(hours) >= 1 or bool_or(is_ongoing) or is_site_wide
),

runs as (
    select *, count(*) filter (is_new) over (partition by site, owner, trouble order by day) as run
    from (
        -- A calm day or two hides a stop without ending it, and a schedule binds only on some days.
        select
            *,
            day - lag(day) over (partition by site, owner, trouble order by day)
                > if(trouble = 'schedule', 14, 3) as is_new
        from troubled_days
    )
),

wordings (trouble, kind, component, complaint) as (
    values
        ('stopped', 'stop', null, 'stopped'),
        ('grid', 'stop', 'grid', 'stopped, as by the grid,'),
        ('curtailed', 'curtailment', null, 'curtailed'),
        ('schedule', 'curtailment', 'schedule', 'curtailed on a schedule'),
        ('icing', 'underperformance', 'icing', 'held back by likely icing'),
        ('underperforming', 'underperformance', null, 'well below its power curve')
),

losses as (
    select
        site,
        owner as unit,
        kind,
        component,
        min(day) as first_day,
        max(day) as last_day,
        bool_or(is_open) as is_open,
        sum(lost_mwh) as lost_energy_mwh,
        if(is_site_wide, format('The site ({} turbines)', max(n_struck)), 'The turbine') as subject,
        format(
            '{}{} for {:.0f} h',
            wordings.complaint,
            coalesce(' (' || mode(schedule order by day) || ')', ''),
            sum(hours)
        ) as complaint
    from runs
    inner join wordings using (trouble)
    group by site, owner, is_site_wide, trouble, kind, component, wordings.complaint, run
    having (sum(hours) >= 12 and coalesce(1000 * sum(lost_mwh) / max(rated_power_kw) >= 2, true))
        or 1000 * sum(lost_mwh) / max(rated_power_kw) >= if(trouble = 'grid', 1, 6)
        or (kind = 'stop' and bool_or(runs.is_open) and sum(hours) >= 2)
),

root_causes as (
    select
        losses.site, losses.unit, losses.first_day, 'stop' as kind,
        arg_max(
            format('The log gives: {} ({}).', concat_ws(' ', code, message), category),
            (hours, start_ts)
        ) as evidence
    from losses
    inner join {{ source('wind', 'stops') }} as stops
        on (stops.site, stops.turbine) = (losses.site, losses.unit)
            and stops.start_ts::date <= losses.last_day and stops.end_ts::date >= losses.first_day
    where losses.kind = 'stop' and coalesce(code, message) is not null
    group by all
),

-- A large error shows within a day, and a small one in the weeks of performance.
anemometer_days as (
    select site, turbine as unit, day, max(reads_high) as reads_high, max(error_pct) as error_pct
    from (
        select site, turbine, day, anemometer_error_pct > 0 as reads_high, anemometer_error_pct as error_pct
        from {{ ref('turbine_daily') }}
        where anemometer_error_pct is not null
        union all
        select site, turbine, day, median(own_loss_pct) over nearby > 0, null
        from {{ source('wind', 'performance_days') }}
        where verdict = 'anemometer_drift'
        window nearby as (partition by site, turbine order by day rows between 5 preceding and 5 following)
    )
    group by all
),

anemometers as (
    select
        site,
        unit,
        'anemometer_drift' as kind,
        min(day) as first_day,
        max(day) as last_day,
        max(day) >= any_value(units.last_day) - 3 as is_open,
        'The anemometer' as subject,
        format(
            'reading {}{} against its neighbours',
            coalesce(round(abs(median(error_pct)))::int || '% ', ''),
            if(avg(reads_high::int) >= 0.5, 'high', 'low')
        ) as complaint
    from (
        select *, count(*) filter (is_new) over (partition by site, unit order by day) as run
        from (
            select *, day - lag(day) over (partition by site, unit order by day) > 7 as is_new
            from anemometer_days
        )
    )
    inner join {{ ref('units') }} as units using (site, unit)
    group by site, unit, run
    having count(*) >= 2
)

from losses left join root_causes using (site, unit, first_day, kind)
union all by name
from anemometers
