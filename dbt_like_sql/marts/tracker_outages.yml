description: One row per period in which a tracker, or one of its rows, was stalled.
columns:
  site: The site's name in sunvane.toml.
  tracker: The tracker's name at its site.
  is_simulated: The site's data is simulated.
  start_day: First day on which it was seen stalled.
  end_day: Last day on which it was seen stalled.
  is_open: It has not been seen working since.
  is_new_failure: False if it resumes an outage after a gap in the data.
  min_days: Days from the first to the last.
  max_days: With the unknown days on either side; null if its end was not seen.
  lost_energy_kwh: Energy lost from its first day to its last.
  stall_angle_deg: Rotation at which a single axis stuck, signed as in pvlib.
  stall_tilt_deg: Tilt of the stalled modules from the horizontal.
  stalled_share: Share of its heads that were stalled.
  row: The row, where its own angle shows the stall.
  raised_day: When the days so far first sufficed to call it.
  has_tracked: It has been seen to track at some time.
tests:
  - unique: [site, tracker, row, start_day]
unit_tests:
  - name: only_the_latest_period_can_be_open
    given:
      pv.periods:
        - {site: a, tracker: S1, state: down, start_day: 2024-03-01}
        - {site: a, tracker: S1, state: up, start_day: 2024-03-05}
        - {site: a, tracker: S2, state: down, start_day: 2024-03-02}
    expect:
      - {tracker: S1, is_open: false}
      - {tracker: S2, is_open: true}
