select
    shown.site, unit, "row", day, state,
    count(*) filter (state = 'failed') over (partition by shown.site, unit, "row") as n_stalled
from pv.row_days as days
inner join shown on (shown.site, shown.unit) = (days.site, days.tracker)
where day between from_day and to_day
qualify n_stalled > 0
