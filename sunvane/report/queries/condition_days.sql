select shown.site, unit, component, test, signal, day, excess_k, limit_k
from wind.condition_days as days
inner join shown on (shown.site, shown.unit) = (days.site, days.turbine)
where day between from_day and to_day
    -- Whole series for the parts that have a finding, and the last three weeks for the site's page.
    and (
        day > to_day - 21
        or (shown.site, unit, component) in (select (site, unit, component) from findings_then where kind = 'inspect')
    )
order by day
