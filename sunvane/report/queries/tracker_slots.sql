-- Daylight power by half-hour of standard time; by hour on a large site.
with slots as (
    select if(count(*) > 25, 1, 0.5)::double as slot_h
    from shown
    where technology = 'pv'
)

select
    shown.site,
    unit,
    day,
    slot_h,
    floor((epoch(ts) + day_offset_s - epoch(day)) / 3600 / slot_h)::int as slot,
    avg(power_kw) as power_kw,
    avg(tracking_power_kw) filter (power_kw is not null) as tracking_power_kw
from pv.simulated_power as power
inner join pv.trackers using (site, tracker)
inner join due as shown on (shown.site, shown.unit) = (power.site, power.tracker)
cross join slots
where day between from_day and to_day and greatest(power_kw, tracking_power_kw) > 0
group by all
