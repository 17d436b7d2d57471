-- The costliest day of each tracker's latest outage.
with chosen as (
    select
        site,
        tracker,
        arg_max(day, (start_day, coalesce(days.lost_energy_kwh, 0))) as day
    from pv.tracker_days as days
    inner join marts.tracker_outages using (site, tracker)
    inner join (select *, unit as tracker from due) using (site, tracker)
    where state = 'failed' and day between greatest(start_day, from_day) and least(end_day, to_day)
    group by site, tracker
)

select
    site,
    tracker as unit,
    day,
    (epoch(ts) + day_offset_s - epoch(day) + interval_s / 2) / 3600 as hour,
    power_kw,
    tracking_power_kw,
    stalled_power_kw
from pv.simulated_power
inner join chosen using (site, tracker, day)
inner join pv.trackers using (site, tracker)
where greatest(power_kw, tracking_power_kw) > 0
order by ts
