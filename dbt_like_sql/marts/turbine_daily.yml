description: >-
  One row per turbine and UTC day, from its first data to its last. What was not measured is
  null, never zero.
incremental: true
columns:
  site:
  turbine:
  day:
  is_simulated: The site's data is simulated.
  rated_power_kw: Rated power.
  energy_mwh: Energy of every interval whose power is unflagged, net of own consumption.
  lost_energy_mwh: >-
    Expected less measured energy while stopped or underperforming; null with no power curve. A
    loss that stays within the curve's scatter is in `marts.alarms` instead.
  potential_energy_mwh: Energy made plus energy lost.
  lost_stopped_mwh: The part lost to stops.
  lost_curtailed_mwh: The part lost under a power limit, logged or seen as a flat shelf.
  lost_high_wind_mwh: The part lost above cut-out, and in the wait to restart.
  lost_underperforming_mwh: The part lost below the curve for any other reason.
  capacity_factor: Energy over what rated power would give in the metered hours.
  time_availability: Share of the judged hours that were not stops. A calm counts as available.
  production_availability: One less the lost share of `assessed_potential_mwh`, from 0 to 1.
  data_coverage: Share of the time with valid power and wind.
  mean_wind_speed_ms: Mean of the unflagged wind speeds.
  assessed_potential_mwh: Energy made plus energy lost, in the intervals whose loss is known.
  metered_hours: Hours with unflagged power.
  judged_hours: Hours in which the data tells what the turbine was doing.
  stopped_hours: Hours stopped in usable wind, or by the status log.
  curtailed_hours: Hours under a power limit.
  underperforming_hours: Hours below the curve for any other reason.
  last_activity: What it was last seen doing that day, calms aside.
  lost_icing_mwh: Of the parts above, what ice cost, running or stopped.
  lost_grid_mwh: Of the stops, those of the grid or of the whole site.
  technical_availability: >-
    Share of the judged hours, maintenance aside, that were not forced or unexplained stops.
  forced_hours: Hours in stops that are forced, or that nothing explains.
  maintenance_hours: Hours in stops that the log puts down to maintenance.
  unpriced_hours: Hours stopped or held down whose loss is not known.
  at_stake_mwh: >-
    What the site's other turbines made, for their rating, while this one's doings are unknown. It
    may have been made or lost, and is in neither figure.
  anemometer_error_pct: How far its anemometer read high, on a day when it drifted.
tests:
  - unique: [site, turbine, day]
  - name: made_plus_lost_is_potential
    holds: abs(coalesce(energy_mwh, 0) + lost_energy_mwh - potential_energy_mwh) < 1e-6
  - name: causes_add_up
    holds: >-
      abs(lost_stopped_mwh + lost_curtailed_mwh + lost_high_wind_mwh + lost_underperforming_mwh
      - lost_energy_mwh) < 1e-6
unit_tests:
  - name: losses_are_split_by_cause_and_unjudged_time_is_left_out
    given:
      wind.turbines: [{site: a, turbine: T1, rated_power_kw: 2000}]
      wind.quality_days: [&day {site: a, turbine: T1, day: 2024-03-01}]
      stg_turbine_intervals:
        - {<<: *day, hours: 2, power_kw: 1000, activity: running, lost_energy_kwh: 0}
        - {<<: *day, hours: 1, power_kw: 0, activity: stopped, lost_energy_kwh: 1000}
        - {<<: *day, hours: 1, power_kw: 500, activity: curtailed, lost_energy_kwh: 1500}
        - {<<: *day, hours: 1, power_kw: 1500}
    expect:
      - energy_mwh: 4
        lost_energy_mwh: 2.5
        potential_energy_mwh: 6.5
        lost_stopped_mwh: 1
        lost_curtailed_mwh: 1.5
        lost_underperforming_mwh: 0
        capacity_factor: 0.4
        time_availability: 0.75
        production_availability: 0.5
  - name: silent_day_is_null_not_zero
    given:
      wind.quality_days: [{<<: *day, valid_share: 0}]
    expect:
      - {energy_mwh: null, lost_energy_mwh: null, time_availability: null, data_coverage: 0}
  - name: no_power_curve_means_no_loss_estimate
    given:
      wind.quality_days: [*day]
      stg_turbine_intervals:
        - {<<: *day, hours: 3, power_kw: 1000, activity: running}
        - {<<: *day, hours: 1, power_kw: 0, activity: stopped}
    expect:
      - {energy_mwh: 3, lost_energy_mwh: null, production_availability: null, time_availability: 0.75}
