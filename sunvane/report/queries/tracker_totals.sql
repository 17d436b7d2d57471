-- The rollup's row with no unit is the whole site's.
with totals as (
    select
        shown.site,
        unit,
        sum(energy_kwh) / 1000 as energy_mwh,
        count(energy_kwh) > 0 as is_priced,
        count(*) filter (state = 'failed') as stalled_days,
        count(*) filter (state in ('working', 'failed'))
            / (count(distinct unit) * any_value(to_day - from_day + 1)) as judged_share
    from shown
    left join pv.tracker_days as days
        on (shown.site, shown.unit) = (days.site, days.tracker) and day between from_day and to_day
    where technology = 'pv'
    group by shown.site, rollup (unit)
)

select totals.*, n_failures, mttf_days, mttr_days, availability, reason
from totals
left join marts.tracker_reliability as indices
    on indices.site = totals.site and indices.tracker is not distinct from totals.unit
