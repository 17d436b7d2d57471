select site, count(*) as n_files, min(missing_since)::date as since
from ops.files
where missing_since is not null and site in (select site from shown)
group by site
order by site
