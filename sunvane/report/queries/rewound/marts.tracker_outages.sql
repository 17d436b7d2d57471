select * replace (
    least(end_day, $day) as end_day,
    is_open or end_day > $day as is_open,
    case
        when end_day <= $day then lost_energy_kwh
        when "row" is null then (
            select 1000 * sum(lost_energy_mwh)
            from marts.losses
            where (losses.site, unit, cause) = (outages.site, tracker, 'stalled') and day between start_day and $day
        )
        else (
            select sum(days.lost_energy_kwh)
            from pv.row_days as days
            where (days.site, days.tracker, days."row") = (outages.site, outages.tracker, outages."row")
                and day between start_day and $day
        )
    end as lost_energy_kwh
)
from marts.tracker_outages as outages
where raised_day <= $day
