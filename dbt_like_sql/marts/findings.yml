description: One row per thing that has been found, over the whole record, the most pressing first.
columns:
  rank: >-
    Sites that could not be judged or are misread come first. Then by severity; within it
    overheating first, and then by lost energy.
  severity: >-
    `high` for an open fault of the machine or a silent unit; `medium` for anything else that is
    open, for past overheating, and for a past loss of 10 full-load hours or more; else `low`.
  site:
  unit: The turbine or tracker; for an item about a whole site, the site's name.
  summary: What is wrong, since when and at what cost, in one sentence.
  lost_energy_mwh: Energy lost, where it is known. Items may overlap, so do not add them up.
  kind: What sort of item it is, such as `overheating`, `stop` or `tracker_stall`.
  component: For an alarm or outage, its component in `marts.alarms`; for a misread signal, its name.
  first_day: First day on which it was seen.
  last_day: Last day on which it was seen.
  is_open: It was still going on when the data ended.
  technology:
  is_simulated:
  evidence: What the item rests on, where there is more to say.
tests:
  - unique: [rank]
  - not_null: [severity, site, unit, summary, kind, first_day, last_day, is_open]
unit_tests:
  - name: open_faults_come_first
    given:
      units:
        - {site: hill, unit: T1, rated_power_kw: 2000, last_day: 2015-12-31, recent_from: 2015-12-02}
        - {site: field, unit: S1, rated_power_kw: 100, last_day: 2023-06-30, recent_from: 2023-06-01}
      int_alarms:
        -
          {site: hill, unit: T1, kind: overheating, subject: The gearbox, complaint: too warm, started_at: 2015-11-20T06:00:00Z}
        - &stall
          site: field
          unit: S1
          kind: tracker_stall
          subject: The tracker
          complaint: stalled
          started_at: 2023-06-28T00:00:00Z
          lost_energy_mwh: 0.25
        - {<<: *stall, started_at: 2023-06-10T00:00:00Z, ended_at: 2023-06-11T00:00:00Z}
      int_turbine_findings:
        - site: hill
          unit: T1
          kind: stop
          subject: The turbine
          complaint: stopped for 80 h
          first_day: 2015-12-18
          last_day: 2015-12-21
          is_open: false
          lost_energy_mwh: 52.2
    expect:
      - {rank: 1, severity: high, summary: The gearbox has been too warm since 20 Nov 2015.}
      - {rank: 2, severity: high, summary: "The tracker has been stalled since 28 Jun 2023, losing 250 kWh."}
      - {rank: 3, severity: medium, summary: "The turbine was stopped for 80 h from 18 Dec to 21 Dec 2015, losing 52 MWh."}
      - {rank: 4, severity: low, summary: "The tracker was stalled on 10 Jun 2023, losing 250 kWh."}
