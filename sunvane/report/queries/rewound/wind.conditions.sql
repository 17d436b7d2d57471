select * replace (least(last_day, $day) as last_day, is_open or last_day > $day as is_open)
from wind.conditions
where first_day <= $day
