description: Sites of which no day could be judged, and signals that are implausible throughout.
unit_tests:
  - name: a_site_without_a_valid_row_is_named
    given:
      units:
        - {site: a, unit: T1, technology: wind, first_day: 2024-03-01, last_day: 2024-03-30}
        - {site: b, unit: T1, technology: wind, first_day: 2024-03-01, last_day: 2024-03-30}
      wind.quality_days: [{site: a, n_valid: 0}, {site: b, n_valid: 0}, {site: b, n_valid: 3}]
    expect:
      - {site: a, kind: not_judged, is_fundamental: true}
