-- A repeatable sample of each state, thinner on a large fleet. It is drawn from the labels alone,
-- so that only a few thousand rows need joining.
with budget as (
    select least(1500, greatest(400, 60000 // count(*))) as n_points
    from shown
    where technology = 'wind'
),

shuffled as (
    select shown.site, turbine, state, arg_min(ts, hash(ts), 1500) as instants
    from wind.labels
    inner join due as shown on (shown.site, shown.unit) = (labels.site, labels.turbine)
    where day between from_day and to_day
    group by shown.site, turbine, state
),

picked as (
    select
        site,
        turbine,
        state,
        unnest(instants[:if(state in ('normal', 'unknown'), n_points, n_points // 4)]) as ts
    from shuffled, budget
)

select
    site, turbine as unit, state, wind_speed_ms, power_kw,
    expected_power_kw, expected_low_kw, expected_high_kw
from wind.checked_scada
inner join picked using (site, turbine, ts)
left join (from wind.scores semi join picked using (site, turbine, ts)) using (site, turbine, ts)
-- A reading far out of range would squash the plot.
where wind_speed_ms between 0 and 50
    and power_kw is not null
    and coalesce(power_kw_flag not in ('range', 'sentinel'), true)
order by ts
