-- An item about a whole site has no unit.
select
    findings.* replace (if(shown.unit is null, null, findings.unit) as unit, sites.currency as currency),
    findings.id in (select id from attention_then) as is_listed,
    findings.is_open or findings.last_day >= sites.from_day as is_in_period
from findings_then as findings
inner join (select distinct site, from_day, currency from shown) as sites using (site)
left join shown on (shown.site, shown.unit) = (findings.site, findings.unit)
order by rank
