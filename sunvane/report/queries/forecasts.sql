select * rename (tracker as unit)
from pv.reliability
where site in (select site from shown) and next_year_failures is not null
