description: >-
  One row per thing to look at, across wind and PV, the most pressing first. It holds what is
  still going on and what happened in each site's last 30 days of data, less what has
  been acknowledged.
columns:
  rank:
  severity:
  site:
  unit:
  summary:
  lost_energy_mwh:
  kind:
  component:
  first_day:
  last_day:
  is_open:
  technology:
  is_simulated:
  evidence:
  id:
  size:
  lost_money:
  currency:
  ack:
  ack_note:
  is_worse:
tests:
  - unique: [rank]
  - not_null: [severity, site, unit, summary, kind, first_day, last_day, is_open]
unit_tests:
  - name: old_findings_drop_off_unless_they_are_open
    given:
      units: [{site: a, unit: T1, recent_from: 2024-03-01}]
      findings:
        - &old {site: a, rank: 1, kind: stop, last_day: 2024-02-01, is_open: true}
        - {<<: *old, rank: 2, is_open: false}
        - {<<: *old, rank: 3, is_open: false, last_day: 2024-03-01}
    expect:
      - {rank: 1, last_day: 2024-02-01}
      - {rank: 2, last_day: 2024-03-01}
