description: >-
  One row per turbine and interval received, with its state and scores. Flagged readings are null.
columns:
  site: The site's name in sunvane.toml.
  turbine: The turbine's name at its site.
  day: The UTC date.
  ts: Start of the interval.
  hours: Length of the interval.
  power_kw: Mean power.
  wind_speed_ms: Mean wind speed.
  state: Its state in `wind.labels`.
  activity: >-
    `running`, `calm`, `stopped`, `curtailed`, `high_wind` or `underperforming`; null if the data
    cannot tell.
  expected_power_kw: Mean power of normal operation in these conditions.
  lost_energy_kwh: Expected less measured energy; 0 in normal operation, null if not known.
  cause: As in `wind.labels`.
  category: As in `wind.labels`.
  wind_fault: As in `wind.labels`.
  neighbours_wind_ms: As in `wind.labels`.
unit_tests:
  - name: activity_follows_state_and_reason
    given:
      wind.checked_scada:
        - {site: a, turbine: T1, day: &day 2024-03-01, ts: &t1 2024-03-01T01:00:00Z, power_kw: 600}
        - {site: a, turbine: T1, day: *day, ts: &t2 2024-03-01T02:00:00Z, power_kw: 9, is_valid: true}
        - {site: a, turbine: T1, day: *day, ts: &t3 2024-03-01T03:00:00Z, power_kw: 9, power_kw_flag: frozen}
      wind.labels:
        - {site: a, turbine: T1, day: *day, ts: *t1, state: underperforming, cause: curtailed}
        - {site: a, turbine: T1, day: *day, ts: *t2, state: unknown, reason: no_curve}
        - {site: a, turbine: T1, day: *day, ts: *t3, state: spurious, reason: failed_check}
    expect:
      - {ts: *t1, power_kw: 600, activity: curtailed}
      - {ts: *t2, power_kw: 9, activity: running}
      - {ts: *t3, power_kw: null, activity: null}
