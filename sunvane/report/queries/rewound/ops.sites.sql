select * replace (false as is_silent) from ops.sites
