-- An item about a whole site stands on the page of its first unit.
select attention.* replace (shown.unit as unit), is_of_site
from (select *, kind in ('not_judged', 'misread_signal') as is_of_site from marts.attention) as attention
inner join shown on shown.site = attention.site and (is_of_site or shown.unit = attention.unit)
where attention.first_day <= to_day and (attention.is_open or attention.last_day >= from_day)
qualify row_number() over (partition by rank order by position) = 1
order by rank
