description: >-
  One row per turbine, over its whole history. A stop is an hour or more of unavailability.
columns:
  site: The site's name in sunvane.toml.
  turbine: The turbine's name at its site.
  is_simulated: The site's data is simulated.
  n_stops: Stops seen, whatever their cause.
  mtbf_hours: Mean time from a restart to the next forced stop; null with none.
  mtbf_low_hours: Lower end of its 95% interval.
  mtbf_high_hours: Upper end of its 95% interval.
  mttr_hours: Mean time from a forced stop to the restart; null with none.
  mttr_low_hours: Lower end of its 95% interval.
  mttr_high_hours: Upper end of its 95% interval.
  up_hours_per_stop: The plain ratio, which needs only one stop.
  down_hours_per_stop: The plain ratio, which needs only one stop.
  availability: Up time over up and down time. A calm within a stop counts as down.
  reason: Why a mean is null, or rests on a constant rate.
  n_forced_stops: Stops that are forced, or that nothing explains.
tests:
  - unique: [site, turbine]
  - name: no_estimate_has_a_reason
    holds: mtbf_hours + mttr_hours is not null or reason is not null
unit_tests:
  - name: nothing_is_divided_by_zero
    given:
      wind.stop_reliability:
        - {turbine: T1, n_stops: 2, up_hours: 90, down_hours: 10}
        - {turbine: T2, n_stops: 0, up_hours: 0, down_hours: 0}
    expect:
      - {turbine: T1, up_hours_per_stop: 45, down_hours_per_stop: 5, availability: 0.9}
      - {turbine: T2, up_hours_per_stop: null, down_hours_per_stop: null, availability: null}
