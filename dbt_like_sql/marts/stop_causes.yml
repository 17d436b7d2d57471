description: One row per turbine and root cause of its stops, and one for each cause over a whole site.
columns:
  site: The site's name in sunvane.toml.
  turbine: The turbine; null for all of the site's together.
  is_simulated: The site's data is simulated.
  category: The IEC 61400-26 category, or `unexplained`.
  code: Code of the status log's entry that began first.
  message: That entry's message.
  n_stops: Stops of any length.
  n_long_stops: Those of an hour or more.
  hours: Their length, with any calm within them.
  lost_energy_mwh: What they cost.
  mtbf_hours: Hours of running for each stop of an hour or more.
tests:
  - unique: [site, turbine, category, code, message]
unit_tests:
  - name: a_site_pools_its_turbines_hours
    given:
      wind.stop_reliability:
        - {site: a, turbine: T1, up_hours: 100}
        - {site: a, turbine: T2, up_hours: 300}
      wind.stops:
        - &stop {site: a, turbine: T1, category: forced, code: '7', hours: 2, lost_energy_kwh: 500}
        - {<<: *stop, hours: 0.5}
    expect:
      - {turbine: null, n_stops: 2, lost_energy_mwh: 1, mtbf_hours: 400}
      - {turbine: T1, n_stops: 2, lost_energy_mwh: 1, mtbf_hours: 100}
