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
  lost_energy_mwh: Energy lost, where it is known. Items may overlap; add up `marts.losses`.
  kind: What sort of item it is, such as `overheating`, `stop` or `tracker_stall`.
  component: For an alarm or outage, its component in `marts.alarms`; for a misread signal, its name.
  first_day: First day on which it was seen.
  last_day: Last day on which it was seen.
  is_open: It was still going on when the data ended.
  technology:
  is_simulated:
  evidence: What the item rests on, where there is more to say.
  id: Stays the same as the finding goes on. `sunvane ack` takes it.
  size: Kelvin for a temperature, percent for a loss of power, or a further signal's own unit.
  lost_money: The lost energy at the site's `price_per_mwh`.
  currency: The site's `currency`.
  ack: "What `sunvane ack` last said of it: `seen`, `mended` or `false`."
  ack_note: The note that came with that.
  is_worse: It has got worse since, and so is back on the list.
tests:
  - unique: [rank]
  - not_null: [severity, site, unit, summary, kind, first_day, last_day, is_open]
  - unique: [id]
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
  - name: an_answered_finding_returns_when_it_gets_worse
    given:
      units: [{site: a, unit: T1, rated_power_kw: 2000, last_day: 2024-03-31}]
      int_alarms:
        - &hot {site: a, unit: T1, kind: overheating, component: gearbox, size: 12, started_at: 2024-03-01T00:00:00Z}
        - {<<: *hot, component: generator, size: 16}
        - {<<: *hot, component: bearing}
        - {<<: *hot, component: pump}
      ops.acks:
        - &seen {site: a, unit: T1, kind: overheating, component: gearbox, id: x, status: seen, severity: high, size: 10, first_day: 2024-03-02, last_day: 2024-03-05}
        - {<<: *seen, component: generator}
        - {<<: *seen, component: bearing, status: mended, mended_on: 2024-03-05}
        - {<<: *seen, component: pump, first_day: 2023-01-01, last_day: 2023-01-09}
    expect:
      - {component: gearbox, ack: seen, is_worse: false}
      - {component: generator, ack: seen, is_worse: true}
      - {component: bearing, ack: mended, is_worse: true}
      - {component: pump, ack: null, is_worse: false}
