-- A trouble was still going on if the next day has it too.
select * replace (
    is_ongoing or coalesce(day = $day and lead(day) over own = day + 1 and least(hours, lead(hours) over own) >= 2, false)
        as is_ongoing
)
from wind.loss_days
window own as (partition by site, turbine, cause, schedule order by day)
qualify day <= $day
