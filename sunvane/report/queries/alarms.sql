select
    alarms.*,
    (ended_at - interval 1 second)::date as last_day
from alarms_then as alarms
inner join shown using (site, unit)
where started_at < to_day + 1 and coalesce(ended_at > from_day, true)
order by raised_at desc, component
