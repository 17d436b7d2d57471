-- The rollup's row with no unit is the whole site's.
with totals as (
    select
        shown.site,
        unit,
        sum(energy_mwh) as energy_mwh,
        count(lost_energy_mwh) > 0 as is_priced,
        sum(assessed_potential_mwh) as assessed_mwh,
        sum(lost_energy_mwh) as labelled_mwh,
        1000 * sum(energy_mwh) / sum(shown.rated_power_kw * metered_hours) as capacity_factor,
        1 - sum(stopped_hours) / sum(judged_hours) as time_availability,
        -- Days before a turbine's first data or after its last are not covered either.
        coalesce(sum(data_coverage), 0) / (count(distinct unit) * any_value(to_day - from_day + 1))
            as data_coverage
    from shown
    left join marts.turbine_daily as daily
        on (shown.site, shown.unit) = (daily.site, daily.turbine) and day between from_day and to_day
    where technology = 'wind'
    group by shown.site, rollup (unit)
)

select totals.*, stops.mtbf_hours, stops.mttr_hours, stops.reason
from totals
left join marts.turbine_reliability as stops
    on stops.site = totals.site and stops.turbine = totals.unit
