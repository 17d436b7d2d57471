select row_number() over (order by rank) as rank, findings.* exclude (rank)
from {{ ref('findings') }} as findings
inner join (select site, max(recent_from) as recent_from from {{ ref('units') }} group by site) using (site)
where (is_open or last_day >= recent_from or kind = 'repeated_stalls') and (ack is null or is_worse)
order by rank
