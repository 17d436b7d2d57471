-- The selected units. All units of a site are shown for the same days.
with spans as (
    select
        units.*,
        sites.* exclude (site),
        least($last_day::date, site_last_day) as to_day,
        greatest(
            coalesce($first_day::date, to_day - $default_days::int + 1),
            min(first_day) over (partition by site)
        ) as from_day
    from marts.units
    left join ops.sites using (site)
    where site = coalesce($site, site)
)

select
    *,
    -- Shorter names first among their like, so that T2 comes before T10.
    row_number() over (
        order by technology desc, site, regexp_replace(unit, '\d+$', ''), length(unit), unit
    ) as position,
    'unit-' || position as anchor
from spans
where from_day <= to_day
