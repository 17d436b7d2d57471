description: One row per tracker, and one for each site's trackers pooled, over the whole history.
columns:
  site: The site's name in sunvane.toml.
  tracker: The tracker or row; null for all of the site's together.
  is_simulated: The site's data is simulated.
  n_failures: Outages seen.
  mttf_days: Mean time to failure; null until a failure has been seen to begin.
  mttf_low_days: Lower end of its 95% interval.
  mttf_high_days: Upper end of its 95% interval.
  mttr_days: Mean time to repair; null until a repair has been seen.
  mttr_low_days: Lower end of its 95% interval.
  mttr_high_days: Upper end of its 95% interval.
  availability: MTTF over MTTF plus MTTR; without those, the observed share of days up.
  availability_low: Lower end of its 95% interval.
  availability_high: Upper end of its 95% interval.
  energy_availability: All energy made, over that plus the energy lost in outages.
  energy_kwh: Energy made.
  lost_energy_kwh: Energy lost to stalls.
  unknown_share: Share of days that were neither working nor failed.
  up_distribution: The distribution chosen for times to failure.
  reason: Why a figure is null, or should be read with care.
  next_year_failures: Failures to expect in the next 12 months.
  next_year_failures_low: Lower end of a 95% interval for their number.
  next_year_failures_high: Upper end of that interval.
  source: Whether the periods come from `measurements` or `tickets`.
  meter: For a row, the tracker whose meter it feeds.
tests:
  - unique: [site, tracker]
  - name: no_estimate_has_a_reason
    holds: mttf_days is not null or reason is not null
unit_tests:
  - name: the_pool_gets_the_whole_sites_loss
    given:
      pv.reliability: [{site: a, tracker: S1}, {site: a, tracker: null}]
      pv.tracker_days:
        - {site: a, tracker: S1, lost_energy_kwh: 10}
        - {site: a, tracker: S2, lost_energy_kwh: 5}
    expect:
      - {tracker: null, lost_energy_kwh: 15}
      - {tracker: S1, lost_energy_kwh: 10}
