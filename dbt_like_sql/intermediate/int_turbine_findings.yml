description: >-
  Each spell of stops, curtailment, underperformance or anemometer drift. A loss counts from 12
  hours and 2 full-load hours of energy, or from 6 full-load hours alone. A stop that is still
  going on counts from 2 hours, and one of the grid from 1 full-load hour.
unit_tests:
  - name: a_stop_counts_from_its_start_and_trifles_do_not_count
    given:
      units: &units [{site: a, unit: T1, last_day: 2024-03-12}]
      turbine_daily:
        - &day {site: a, turbine: T1, rated_power_kw: 2000, day: 2024-02-28, production_availability: 0.92}
        - &next {<<: *day, day: 2024-03-01, production_availability: 0.4}
      wind.loss_days:
        - &stop {site: a, turbine: T1, day: 2024-02-28, cause: stopped, hours: 24, lost_energy_kwh: 9000, is_ongoing: false}
        - {<<: *stop, day: 2024-03-01}
        - {<<: *stop, day: 2024-03-01, cause: curtailed, hours: 13, lost_energy_kwh: 100}
    expect:
      - {kind: stop, first_day: 2024-02-28, is_open: false, lost_energy_mwh: 18, complaint: stopped for 48 h}
  - name: a_short_stop_counts_while_it_lasts_however_little_of_the_last_day_is_in
    given:
      units: *units
      turbine_daily: [*day, *next]
      wind.loss_days:
        - {<<: *stop, hours: 3, lost_energy_kwh: null}
        - {<<: *stop, day: 2024-03-01, hours: 0.17, lost_energy_kwh: null, is_ongoing: true}
    expect:
      - {kind: stop, is_open: true, lost_energy_mwh: null}
  - name: a_power_loss_alarm_explains_a_shallow_shelf_but_not_a_deep_one
    given:
      units: *units
      wind.alarms: [{site: a, turbine: T1, started_at: 2024-02-01T00:00:00Z, loss_pct: 8}]
      turbine_daily: [*day, *next]
      wind.loss_days:
        - &shelf {<<: *stop, cause: curtailed, hours: 20, lost_energy_kwh: 5000}
        - {<<: *shelf, day: 2024-03-01}
    expect:
      - {kind: curtailment, first_day: 2024-03-01, lost_energy_mwh: 5}
  - name: a_cap_on_most_of_a_site_is_one_item
    given:
      units: [{site: a, unit: T1}, {site: a, unit: T2}, {site: a, unit: T3}]
      turbine_daily: [*day, {<<: *day, turbine: T2}]
      wind.loss_days: [*shelf, {<<: *shelf, turbine: T2}]
    expect:
      - {unit: a, kind: curtailment, lost_energy_mwh: 10, complaint: curtailed for 20 h}
  - name: a_drifting_anemometer_is_open_while_it_is_seen
    given:
      units: *units
      wind.performance_days:
        - {site: a, turbine: T1, day: 2024-03-09, verdict: no_alarm}
        - &drift {site: a, turbine: T1, day: 2024-03-10, verdict: anemometer_drift, own_loss_pct: -9}
        - {<<: *drift, day: 2024-03-11}
    expect:
      - {kind: anemometer_drift, first_day: 2024-03-10, is_open: true, complaint: reading low against its neighbours}
