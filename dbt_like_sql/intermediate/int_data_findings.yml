description: >-
  Units that are two days or more behind their site or had two silent days, signals
  flagged in a quarter of a day's rows, and logged stops during which a turbine produced.
unit_tests:
  - name: a_turbine_that_fell_silent_long_ago_is_still_missed
    given:
      units:
        - {site: a, unit: T1, last_day: 2024-01-10, site_last_day: 2024-03-30, recent_from: 2024-03-01}
        - {site: a, unit: T2, last_day: 2024-03-29, site_last_day: 2024-03-30, recent_from: 2024-03-01}
    expect:
      - {unit: T1, kind: no_data, first_day: 2024-01-11, is_open: true}
  - name: a_frozen_anemometer_counts_and_a_few_spikes_do_not
    given:
      units: [{site: a, unit: T1, last_day: 2024-03-30, site_last_day: 2024-03-30, recent_from: 2024-03-01}]
      int_unit_days: [&day {site: a, unit: T1, day: 2024-03-10, n_rows: 144}]
      int_unit_flags:
        - {<<: *day, signal: wind_speed_ms, reason: frozen, n_rows: 100}
        - {<<: *day, signal: pitch_deg, reason: range, n_rows: 50}
        - {<<: *day, signal: rotor_speed_rpm, reason: range, n_rows: 50}
        - {<<: *day, signal: power_kw, reason: spike, n_rows: 3}
    expect:
      - {kind: frozen_sensor, subject: The anemometer, is_open: false}
      - {kind: bad_readings, subject: A group of 2 signals, is_open: false}
