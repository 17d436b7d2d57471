with alarm_days as (
    select
        site, turbine, day, raised_at, loss_pct, production_availability,
        alarms.lost_energy_mwh as alarm_mwh,
        -- The small term spreads an alarm evenly over days on which no loss could be measured.
        greatest(coalesce(net_loss_pct * energy_mwh, 0), 1e-9) as weight
    from {{ ref('turbine_daily') }} as daily
    inner join {{ source('wind', 'alarms') }} as alarms using (site, turbine)
    left join {{ source('wind', 'performance_days') }} using (site, turbine, day)
    where component = 'performance'
        and day between started_at::date and coalesce((ended_at - interval 1 second)::date, day)
),

labelled as (
    select
        site, turbine, day, raised_at,
        -- At rated wind a loss of power looks like a low ceiling.
        if(
            cause = 'curtailed' and schedule is null and 100 * (1 - production_availability) < 2 * loss_pct,
            'underperforming',
            cause
        ) as named_cause,
        lost_energy_kwh / 1000 as lost_mwh
    from {{ source('wind', 'loss_days') }}
    left join alarm_days using (site, turbine, day)
),

-- An alarm's loss includes what the labels found in running turbines. The rest is quiet.
quiet as (
    select
        site, turbine, day, 'quiet' as named_cause,
        greatest(alarm_mwh - coalesce(counted_mwh, 0), 0) * weight
            / sum(weight) over (partition by site, turbine, raised_at) as lost_mwh
    from alarm_days
    left join (
        select site, turbine, raised_at, sum(lost_mwh) as counted_mwh
        from labelled
        where named_cause in ('underperforming', 'icing')
        group by all
    ) using (site, turbine, raised_at)
),

stalls as (
    select days.site, days.tracker, day, coalesce(loss_if_stalled_kwh, days.lost_energy_kwh) / 1000
    from {{ source('pv', 'tracker_days') }} as days
    inner join {{ source('pv', 'periods') }} as periods
        on (periods.site, periods.tracker) = (days.site, days.tracker) and day between start_day and end_day
    where periods.state = 'down' and periods.lost_energy_kwh > 0
),

losses (site, unit, day, lost_mwh, cause) as (
    select site, turbine, day, lost_mwh, named_cause from labelled
    union all
    select site, turbine, day, lost_mwh, named_cause from quiet where lost_mwh > 1e-7
    union all
    select *, 'stalled' from stalls
    union all
    select
        site, tracker, day, other_loss_kwh / 1000,
        if(cause in ('inverter_outage', 'soiling', 'snow'), cause, 'capacity_loss')
    from {{ source('pv', 'tracker_days') }}
)

select
    site,
    unit,
    technology,
    day,
    cause,
    round(sum(lost_mwh), 9) as lost_energy_mwh,
    round(sum(lost_mwh) * price_per_mwh, 2) as lost_money,
    currency,
    is_simulated
from losses
inner join {{ ref('units') }} using (site, unit)
left join {{ source('ops', 'sites') }} using (site)
where lost_mwh <> 0
group by site, unit, technology, day, cause, price_per_mwh, currency, is_simulated
order by site, unit, day, cause
