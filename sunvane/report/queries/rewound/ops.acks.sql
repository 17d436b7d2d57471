from ops.acks where last_day <= $day
