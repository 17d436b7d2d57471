with alarms as (
    select
        site, unit, kind, component, lost_energy_mwh, size, subject, complaint, evidence,
        started_at::date as first_day,
        coalesce((ended_at - interval 1 second)::date, units.last_day) as last_day,
        ended_at is null as is_open
    from {{ ref('int_alarms') }}
    inner join {{ ref('units') }} as units using (site, unit)
),

findings as (
    from alarms
    union all by name
    from {{ ref('int_turbine_findings') }}
    union all by name
    select
        site, turbine as unit, component, first_day, last_day, is_open, evidence, size_k as size,
        'inspect' as kind,
        if(is_open, 'Inspect the ' || replace(component, '_', ' ') || ': it', 'The ' || replace(component, '_', ' ')) as subject,
        format('{:.0f} K {}', size_k, if(test = 'phases', 'out of balance', 'warmer than on its sisters')) as complaint
    from {{ source('wind', 'conditions') }} as own
    -- An alarm that covers it has said as much, and more.
    where not exists (
        from alarms
        where (alarms.site, alarms.unit, alarms.component) = (own.site, own.turbine, own.component)
            and alarms.kind <> 'temperature_drop' and alarms.first_day <= own.first_day
            and (alarms.is_open or (not own.is_open and alarms.last_day >= own.last_day))
    )
    union all by name
    from {{ ref('int_tracker_findings') }}
    union all by name
    from {{ ref('int_data_findings') }}
    union all by name
    select
        site, site as unit, 'no_data' as kind, 'site' as component, true as is_open,
        max(last_day) + 1 as first_day, max(last_day) + 1 as last_day,
        'All of the site''s data' as subject, 'missing' as complaint,
        'Check the export. If no more is to come, set `archive = true`.' as evidence
    from {{ ref('units') }}
    inner join {{ source('ops', 'sites') }} using (site)
    where is_silent
    group by site
),

-- An event of a whole site bears the site's name.
owners as (
    select site, unit, technology, is_simulated, rated_power_kw from {{ ref('units') }}
    union all
    select site, site, technology, is_simulated, sum(rated_power_kw)
    from {{ ref('units') }}
    group by all
    having not bool_or(unit = site)
),

judged as (
    select
        findings.*,
        units.technology,
        units.is_simulated,
        units.rated_power_kw,
        case
            when kind = 'curtailment' and component = 'schedule' then 'low'
            when is_open and kind in (
                'overheating', 'stop', 'power_loss', 'tracker_stall', 'inverter_outage', 'no_data'
            ) then 'high'
            when kind = 'repeated_stalls' then 'low'
            when is_open or kind = 'overheating' then 'medium'
            -- Hours at rated power put turbines and trackers of any size on one scale.
            when 1000 * lost_energy_mwh / units.rated_power_kw >= 10 then 'medium'
            else 'low'
        end as severity
    from findings
    inner join owners as units using (site, unit)
    -- Where power or weather is misread, what follows from it would be false.
    where kind = 'no_data' or not exists (
        from {{ ref('int_site_findings') }} as of_site
        where of_site.site = findings.site and is_fundamental
            and (of_site.kind = 'misread_signal' or findings.kind = 'fixed_array')
    )
),

phrased as (
    select
        *,
        case
            when is_open then strftime(first_day, ' since %-d %b %Y')
            when first_day = last_day then strftime(first_day, ' on %-d %b %Y')
            when year(first_day) = year(last_day)
                then strftime(first_day, ' from %-d %b') || strftime(last_day, ' to %-d %b %Y')
            else strftime(first_day, ' from %-d %b %Y') || strftime(last_day, ' to %-d %b %Y')
        end as period,
        case
            when lost_energy_mwh >= 10 then format(', losing {:,} MWh', round(lost_energy_mwh)::int)
            when lost_energy_mwh >= 1 then format(', losing {:.1f} MWh', lost_energy_mwh)
            when lost_energy_mwh >= 0.001 then format(', losing {:.0f} kWh', 1000 * lost_energy_mwh)
            when at_stake_mwh >= 0.5 then format(', with about {:,} MWh at stake', round(at_stake_mwh)::int)
        end as cost
    from judged
),

items as (
    select
        *,
        concat(subject, if(is_open, ' has been ', ' was '), complaint, period, cost, '.') as summary,
        false as is_fundamental
    from phrased
    union all by name
    select *, if(is_fundamental, 'high', 'medium') as severity
    from {{ ref('int_site_findings') }}
),

named as (
    select
        *,
        -- These kinds have no fixed first day, and only one finding at a time.
        kind in ('repeated_stalls', 'not_judged', 'misread_signal') as is_standing,
        list_value(site, unit, kind, component, identity, if(is_standing, null, first_day::varchar))::varchar as key
    from items
),

identified as (
    select
        *,
        left(md5(key || row_number() over (partition by key order by last_day, summary)), 8) as id
    from named
),

-- Late data can move a first day, and with it the id. The same trouble on the same days still counts.
answered as (
    select
        own.*,
        acks.status as ack,
        acks.note as ack_note,
        acks.id is not null and coalesce(
            list_position(['high', 'medium', 'low'], own.severity) < list_position(['high', 'medium', 'low'], acks.severity)
            or own.size >= 1.5 * acks.size
            or own.last_day > acks.mended_on + 14
            or (
                acks.status = 'seen' and own.lost_energy_mwh >= 2 * acks.lost_energy_mwh
                and own.lost_energy_mwh - acks.lost_energy_mwh >= own.rated_power_kw / 1000
            ),
            false
        ) as is_worse
    from identified as own
    left join {{ source('ops', 'acks') }} as acks
        on (acks.site, acks.unit, acks.kind) = (own.site, own.unit, own.kind)
            and acks.component is not distinct from own.component
            and (
                acks.id = own.id
                or (own.identity is null and own.first_day <= acks.last_day and own.last_day >= acks.first_day)
            )
    qualify row_number() over (partition by own.id order by acks.entry desc) = 1
)

select
    row_number() over (
        order by
            kind = 'not_judged' desc,
            is_fundamental desc,
            list_position(['high', 'medium', 'low'], severity),
            -- Overheating has cost no energy yet, but puts the machine at stake.
            kind = 'overheating' desc,
            kind = 'inspect' and is_open desc,
            lost_energy_mwh desc nulls last,
            site, unit, kind, component, first_day, subject, evidence
    ) as rank,
    severity,
    site,
    unit,
    summary,
    lost_energy_mwh,
    kind,
    component,
    first_day,
    last_day,
    is_open,
    technology,
    is_simulated,
    evidence,
    id,
    size,
    round(lost_energy_mwh * price_per_mwh, 2) as lost_money,
    currency,
    ack,
    ack_note,
    is_worse
from answered
left join {{ source('ops', 'sites') }} using (site)
order by rank
