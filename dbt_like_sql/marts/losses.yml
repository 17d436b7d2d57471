description: >-
  One row per turbine or tracker, day and cause. Every known loss stands here once, so the rows
  can be added up.
columns:
  site:
  unit:
  technology:
  day: UTC for wind, and the site's standard time for PV.
  cause: >-
    Wind: `stopped`, `grid`, `curtailed`, `icing`, `high_wind`, `underperforming`, or `quiet` for
    the rest of a performance alarm's loss. PV: `stalled`, `inverter_outage`, `capacity_loss`,
    `soiling` or `snow`.
  lost_energy_mwh: Energy lost. It keeps its sign, so a single day can be a little below zero.
  lost_money: The same at the site's `price_per_mwh`; null without one.
  currency: The site's `currency`.
  is_simulated:
tests:
  - unique: [site, unit, day, cause]
  - not_null: [site, unit, technology, day, cause, lost_energy_mwh]
unit_tests:
  - name: an_alarm_adds_only_what_the_labels_missed
    given:
      units: [{site: a, unit: T1}]
      ops.sites: [{site: a, price_per_mwh: 50}]
      turbine_daily:
        - &day {site: a, turbine: T1, day: 2024-03-01, energy_mwh: 30, production_availability: 0.95}
        - {<<: *day, day: 2024-03-02, energy_mwh: 10, production_availability: 0.5}
      wind.performance_days:
        - {site: a, turbine: T1, day: 2024-03-01, net_loss_pct: 8}
        - {site: a, turbine: T1, day: 2024-03-02, net_loss_pct: 8}
      wind.alarms:
        - site: a
          turbine: T1
          component: performance
          started_at: 2024-03-01T00:00:00Z
          raised_at: 2024-03-03T00:00:00Z
          loss_pct: 8
          lost_energy_mwh: 3
      wind.loss_days:
        - {site: a, turbine: T1, day: 2024-03-01, cause: curtailed, lost_energy_kwh: 1000}
        - {site: a, turbine: T1, day: 2024-03-02, cause: curtailed, lost_energy_kwh: 10000}
    expect:
      - {day: 2024-03-01, cause: underperforming, lost_energy_mwh: 1, lost_money: 50}
      - {day: 2024-03-01, cause: quiet, lost_energy_mwh: 1.5, lost_money: 75}
      - {day: 2024-03-02, cause: curtailed, lost_energy_mwh: 10, lost_money: 500}
      - {day: 2024-03-02, cause: quiet, lost_energy_mwh: 0.5, lost_money: 25}
