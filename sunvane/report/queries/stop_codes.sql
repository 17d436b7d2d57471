select
    site,
    null::varchar as unit,
    coalesce(category, 'unexplained') as category,
    coalesce(nullif(concat_ws(' ', code, message), ''), 'Not in the log') as entry,
    count(*) as n_stops,
    count(distinct turbine) as n_turbines,
    sum(hours) as hours,
    sum(lost_energy_kwh) / 1000 as lost_energy_mwh
from wind.stops
inner join (select distinct site, from_day, to_day from shown) using (site)
where start_ts::date between from_day and to_day
group by 1, 2, 3, 4
qualify bool_or(count(coalesce(code, message)) > 0) over (partition by site)
order by lost_energy_mwh desc nulls last, category, entry
