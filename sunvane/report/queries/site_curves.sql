-- Normal operation in the months shown.
select
    shown.site,
    unit,
    bin_ms,
    sum(power_kw * n_rows) / sum(n_rows) as power_kw,
    sum(n_rows) as n_rows
from (select *, round(2 * wind_speed_ms) / 2 as bin_ms from wind.monthly_power_curves) as curves
inner join shown on (shown.site, shown.unit) = (curves.site, curves.turbine)
where month between date_trunc('month', from_day) and to_day
group by shown.site, unit, bin_ms
having sum(n_rows) >= 6
order by bin_ms
