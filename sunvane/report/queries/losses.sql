select site, unit, day, cause, lost_energy_mwh
from marts.losses
inner join shown using (site, unit)
where day between from_day and to_day
