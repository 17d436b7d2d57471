select * replace (
    if(ended_at <= $day + 1, ended_at, null) as ended_at,
    if(
        component <> 'performance' or ended_at <= $day + 1,
        lost_energy_mwh,
        (
            select sum(losses.lost_energy_mwh)
            from marts.losses
            where (losses.site, unit) = (alarms.site, turbine) and day between started_at::date and $day
                and cause in ('quiet', 'underperforming', 'icing')
        )
    ) as lost_energy_mwh
)
from wind.alarms
where raised_at <= $day + 1
