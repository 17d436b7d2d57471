description: >-
  Signals that are implausible at most of a site's units on most days, by their flags or by what
  the reader doubted, with the settings to check.
unit_tests:
  - name: a_signal_out_of_range_everywhere_is_one_row_and_one_bad_sensor_is_none
    given:
      int_unit_days:
        - &one {site: a, unit: T1, day: 2024-03-10, n_rows: 144}
        - &two {site: a, unit: T2, day: 2024-03-10, n_rows: 144}
      int_unit_flags:
        - {<<: *one, signal: pressure_hpa, reason: range}
        - {<<: *two, signal: pressure_hpa, reason: range}
        - {<<: *two, signal: pitch_deg, reason: range}
    expect:
      - signal: pressure_hpa
        advice: Its readings are out of range on most days. Check `columns.pressure_hpa` and `units.pressure`.
