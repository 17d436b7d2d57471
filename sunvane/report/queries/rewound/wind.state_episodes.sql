from wind.state_episodes where end_ts <= $day + 1
