# Prometheus alert rules for a chargefleet station. List this file under `rule_files`, and scrape
# the station's /metrics with `job_name: chargefleet`. See docs/alarms.md.
# `chargefleet example manual` copies out docs/.
groups:
  - name: chargefleet
    rules:
      - alert: ChargefleetStationDown
        expr: up{job="chargefleet"} == 0 or absent(up{job="chargefleet"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The station doesn't answer, so no round starts and no alarm of its own is sent.

      - alert: ChargefleetCriticalAlarm
        expr: chargefleet_alarms_by_severity{severity="critical"} > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The station has a critical alarm. Its console gives the cause and the remedy.

      # Silent while a critical alarm is up, since most codes are then its effects.
      - alert: ChargefleetAlarm
        expr: >
          chargefleet_alarms_by_code > 0
          unless on (job, instance) chargefleet_alarms_by_severity{severity="critical"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The alarm {{ $labels.code }} is up."

      # By Prometheus's clock, which also counts the time for which the station was down.
      - alert: ChargefleetNoGoodRound
        expr: >
          time() - chargefleet_last_good_round_timestamp_seconds
          > 2 * chargefleet_round_interval_seconds
          unless time() - chargefleet_last_pass_timestamp_seconds
          <= 2 * chargefleet_round_interval_seconds
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No round has delivered 80% of its demand for two intervals, although one was needed.
