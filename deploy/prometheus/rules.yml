# Each alert has an entry in docs/runbook.md. They expect a scrape job named "breakline".
# The rules on series keep every label but those of the instance, so that an alert carries those in
# web.metric_labels. If your scrape config adds others that differ between members, list them too.
groups:
  - name: breakline-series
    rules:
      # Every member exports every incident. Looking back keeps the alert up through a restart.
      - alert: BreaklineIncident
        expr: max without (instance, pod, node) (max_over_time(breakline_incident_series[2m]))
        labels:
          severity: critical
        annotations:
          summary: >-
            Incident{{ with $labels.scope }} in {{ . }}{{ end }} with {{ $value }} series;
            look first at {{ $labels.series }}
          runbook: docs/runbook.md#breaklineincident

      # A timestamp, unlike a counter, shows a break that came before the first scrape.
      # Looking back over the window keeps the alert up through a restart, and dropping
      # the instance keeps it one alert when the partition moves. The value is the date.
      - alert: BreaklineBreak
        expr: |
          max without (instance, pod, node) (last_over_time(breakline_break_onset_timestamp_seconds[30m]))
          and
          time() - max without (instance, pod, node) (max_over_time(breakline_last_break_timestamp_seconds[30m])) < 1800
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.series }} changed at {{ $value | humanizeTimestamp }} and stayed changed"
          runbook: docs/runbook.md#breaklinebreak

      - alert: BreaklineAlarmOpen
        expr: max without (instance, pod, node) (breakline_alarm_active) == 1
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.series }} has left its usual behaviour; the verdict is not in yet"
          runbook: docs/runbook.md#breaklinealarmopen

      # The wait covers the catching up after a restart.
      - alert: BreaklineSeriesSilent
        expr: min without (instance, pod, node) (breakline_silent) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.series }} has stopped arriving"
          runbook: docs/runbook.md#breaklineseriessilent

      - alert: BreaklineBreaksOverCap
        expr: sum by (job) (breakline_omitted_series{status="broken"}) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} more series broke than the metrics have room to name"
          runbook: docs/runbook.md#breaklinebreaksovercap

      - alert: BreaklineSilenceOverCap
        expr: sum by (job) (breakline_omitted_series{status="silent"}) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} more series are silent than the metrics have room to name"
          runbook: docs/runbook.md#breaklinesilenceovercap

  - name: breakline-daemon
    rules:
      - alert: BreaklineDown
        expr: up{job="breakline"} == 0 or absent(up{job="breakline"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: Breakline does not answer scrapes
          runbook: docs/runbook.md#breaklinedown

      - alert: BreaklineNotReady
        expr: breakline_ready == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Breakline is running but not reading its input
          runbook: docs/runbook.md#breaklinenotready

      - alert: BreaklineIncidentsUnavailable
        expr: max by (job) (breakline_incidents_unavailable) == 1
        labels:
          severity: warning
        annotations:
          summary: Breakline cannot use the topics that incidents need, so it will not page
          runbook: docs/runbook.md#breaklineincidentsunavailable

      - alert: BreaklineLagging
        expr: max by (job, topic, partition) (breakline_consumer_lag_records) > 10000
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.topic }}/{{ $labels.partition }} is {{ $value | humanize }} records behind"
          runbook: docs/runbook.md#breaklinelagging

      - alert: BreaklineRejectingMessages
        expr: |
          sum by (job, reason) (rate(breakline_rejected_total[5m]))
          / on (job) group_left () sum by (job) (rate(breakline_messages_total[5m])) > 0.01
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of messages are rejected as {{ $labels.reason }}"
          runbook: docs/runbook.md#breaklinerejectingmessages

      # One failure is ordinary in a rebalance, and leaves the window before the wait ends.
      - alert: BreaklineCheckpointsFailing
        expr: increase(breakline_checkpoint_failures_total[5m]) > 0
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Breakline keeps failing to save its state
          runbook: docs/runbook.md#breaklinecheckpointsfailing

      # The loss is found at start-up, often before the first scrape, where increase() is blind.
      - alert: BreaklineRecordsLost
        expr: |
          increase(breakline_lost_records_total[30m]) > 0
          or
          (breakline_lost_records_total > 0 and time() - breakline_process_start_time_seconds < 1800)
        labels:
          severity: warning
        annotations:
          summary: Kafka deleted records before Breakline had read them
          runbook: docs/runbook.md#breaklinerecordslost

      - alert: BreaklineDuplicateSeries
        expr: max by (job) (breakline_duplicate_series) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} series arrive on more than one partition"
          runbook: docs/runbook.md#breaklineduplicateseries

      - alert: BreaklineWebhookFailing
        expr: |
          sum by (job, webhook) (increase(breakline_webhook_events_total{outcome!="delivered"}[30m])) > 0
          or
          max by (job, webhook) (min_over_time(breakline_webhook_failing[5m])) == 1
        labels:
          severity: warning
        annotations:
          summary: "Events did not reach webhook {{ $labels.webhook }}"
          runbook: docs/runbook.md#breaklinewebhookfailing
