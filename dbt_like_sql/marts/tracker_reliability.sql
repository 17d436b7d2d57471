-- The rollup's row with no tracker matches the site's pool.
with totals as (
    select
        site,
        tracker,
        sum(energy_kwh) as energy_kwh,
        sum(lost_energy_kwh) as lost_energy_kwh
    from {{ source('pv', 'tracker_days') }}
    group by site, rollup (tracker)
),

sites as (
    select site, bool_or(is_simulated) as is_simulated
    from {{ source('pv', 'trackers') }}
    group by site
)

select
    indices.site, indices.tracker, sites.is_simulated, n_failures,
    mttf_days, mttf_low_days, mttf_high_days,
    mttr_days, mttr_low_days, mttr_high_days,
    availability, availability_low, availability_high,
    energy_availability, totals.energy_kwh, totals.lost_energy_kwh,
    unknown_share, up_distribution, reason,
    next_year_failures, next_year_failures_low, next_year_failures_high, source, meter
from {{ source('pv', 'reliability') }} as indices
left join sites on sites.site = indices.site
left join totals
    on totals.site = indices.site and totals.tracker is not distinct from indices.tracker
order by indices.site, indices.tracker nulls first
