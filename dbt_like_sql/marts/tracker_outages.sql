with periods as (
    from {{ source('pv', 'periods') }}
    union all by name
    from {{ source('pv', 'row_periods') }}
),

placed as (
    select
        *,
        start_day = max(start_day) over own as is_latest,
        bool_or(state = 'up') over own as has_tracked
    from periods
    window own as (partition by site, tracker, "row")
),

outages as (from placed where state = 'down')

select
    site,
    tracker,
    trackers.is_simulated,
    start_day,
    end_day,
    is_latest as is_open,
    is_new_failure,
    min_days,
    max_days,
    lost_energy_kwh,
    stall_angle_deg,
    stall_tilt_deg,
    stalled_share,
    "row",
    coalesce(raised_day, start_day) as raised_day,
    has_tracked
from outages
left join {{ source('pv', 'trackers') }} as trackers using (site, tracker)
-- A stall that a row's angle places is not listed again from its meter's power.
where "row" is not null or not exists (
    from outages as of_row
    where (of_row.site, of_row.tracker) = (outages.site, outages.tracker) and of_row."row" is not null
        and of_row.start_day <= outages.end_day and of_row.end_day >= outages.start_day
)
order by site, tracker, "row", start_day
