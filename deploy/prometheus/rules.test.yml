# promtool test rules deploy/prometheus/rules.test.yml
# The clock starts at 0 and each input has one sample a minute; "_" is a missed scrape.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: an incident is one alert from all members, through a restart, until it resolves
    interval: 1m
    input_series:
      - series: breakline_incident_series{job="breakline", instance="a", incident="5a", scope="cluster=eu", series="orders", team="shop"}
        values: _x5 3 14 stale 14 14 stale
      - series: breakline_incident_series{job="breakline", instance="b", incident="5a", scope="cluster=eu", series="orders", team="shop"}
        values: _x5 3 14 stale
    alert_rule_test:
      - {eval_time: 4m, alertname: BreaklineIncident, exp_alerts: []}
      - eval_time: 6m
        alertname: BreaklineIncident
        exp_alerts: &incident
          - exp_labels: {job: breakline, incident: 5a, scope: cluster=eu, series: orders, team: shop, severity: critical}
            exp_annotations:
              summary: Incident in cluster=eu with 14 series; look first at orders
              runbook: docs/runbook.md#breaklineincident
      - {eval_time: 7m, alertname: BreaklineIncident, exp_alerts: *incident}
      - {eval_time: 12m, alertname: BreaklineIncident, exp_alerts: []}

  - name: a daemon that cannot find incidents says so
    interval: 1m
    input_series:
      - series: breakline_incidents_unavailable{job="breakline", instance="a"}
        values: 0 1
    alert_rule_test:
      - {eval_time: 0m, alertname: BreaklineIncidentsUnavailable, exp_alerts: []}
      - eval_time: 1m
        alertname: BreaklineIncidentsUnavailable
        exp_alerts:
          - exp_labels: {job: breakline, severity: warning}
            exp_annotations:
              summary: Breakline cannot use the topics that incidents need, so it will not page
              runbook: docs/runbook.md#breaklineincidentsunavailable

  - name: a receiver that keeps failing fires before anything is given up
    interval: 1m
    input_series:
      - series: breakline_webhook_failing{job="breakline", instance="a", webhook="chat"}
        values: 0 1 0 1x10
    alert_rule_test:
      - {eval_time: 5m, alertname: BreaklineWebhookFailing, exp_alerts: []}
      - eval_time: 9m
        alertname: BreaklineWebhookFailing
        exp_alerts:
          - exp_labels: {job: breakline, webhook: chat, severity: warning}
            exp_annotations:
              summary: Events did not reach webhook chat
              runbook: docs/runbook.md#breaklinewebhookfailing

  - name: a break carries the labels that the config exports
    interval: 1m
    input_series:
      - series: breakline_last_break_timestamp_seconds{job="breakline", instance="a", series="db.cpu", team="data"}
        values: 0x3
      - series: breakline_break_onset_timestamp_seconds{job="breakline", instance="a", series="db.cpu", team="data"}
        values: 0x3
    alert_rule_test:
      - eval_time: 1m
        alertname: BreaklineBreak
        exp_alerts:
          - exp_labels: {job: breakline, series: db.cpu, team: data, severity: warning}
            exp_annotations:
              summary: db.cpu changed at 1970-01-01 00:00:00 +0000 UTC and stayed changed
              runbook: docs/runbook.md#breaklinebreak

  - name: a break fires at once, says when it began, and ends after half an hour
    interval: 1m
    input_series:
      - series: breakline_last_break_timestamp_seconds{job="breakline", instance="a", series="db.cpu"}
        values: _x10 600x60
      - series: breakline_break_onset_timestamp_seconds{job="breakline", instance="a", series="db.cpu"}
        values: _x10 120x60
    alert_rule_test:
      - {eval_time: 9m, alertname: BreaklineBreak, exp_alerts: []}
      - eval_time: 10m
        alertname: BreaklineBreak
        exp_alerts: &break
          - exp_labels: {job: breakline, series: db.cpu, severity: warning}
            exp_annotations:
              summary: db.cpu changed at 1970-01-01 00:02:00 +0000 UTC and stayed changed
              runbook: docs/runbook.md#breaklinebreak
      - {eval_time: 39m, alertname: BreaklineBreak, exp_alerts: *break}
      - {eval_time: 41m, alertname: BreaklineBreak, exp_alerts: []}

  - name: a break confirmed before the first scrape fires
    interval: 1m
    input_series:
      - series: breakline_last_break_timestamp_seconds{job="breakline", instance="a", series="db.cpu"}
        values: _x20 300x10
      - series: breakline_break_onset_timestamp_seconds{job="breakline", instance="a", series="db.cpu"}
        values: _x20 120x10
    alert_rule_test:
      - {eval_time: 20m, alertname: BreaklineBreak, exp_alerts: *break}

  - name: a restart does not repeat an old break, and a break just after one fires
    interval: 1m
    input_series:
      - series: breakline_last_break_timestamp_seconds{job="breakline", instance="a", series="db.cpu"}
        values: 0x59 stale _ _ 3750x10
      - series: breakline_break_onset_timestamp_seconds{job="breakline", instance="a", series="db.cpu"}
        values: 0x59 stale _ _ 120x10
      - series: breakline_last_break_timestamp_seconds{job="breakline", instance="a", series="old"}
        values: 0x59 stale _ _ 0x10
      - series: breakline_break_onset_timestamp_seconds{job="breakline", instance="a", series="old"}
        values: 0x59 stale _ _ 0x10
    alert_rule_test:
      - {eval_time: 62m, alertname: BreaklineBreak, exp_alerts: []}
      - {eval_time: 63m, alertname: BreaklineBreak, exp_alerts: *break}

  - name: a break stays one alert while its partition moves to another instance
    interval: 1m
    input_series:
      - series: breakline_last_break_timestamp_seconds{job="breakline", instance="a", series="db.cpu"}
        values: _x5 300x2 stale
      - series: breakline_break_onset_timestamp_seconds{job="breakline", instance="a", series="db.cpu"}
        values: _x5 120x2 stale
      - series: breakline_last_break_timestamp_seconds{job="breakline", instance="b", series="db.cpu"}
        values: _x16 300x10
      - series: breakline_break_onset_timestamp_seconds{job="breakline", instance="b", series="db.cpu"}
        values: _x16 120x10
    alert_rule_test:
      - {eval_time: 14m, alertname: BreaklineBreak, exp_alerts: *break}
      - {eval_time: 18m, alertname: BreaklineBreak, exp_alerts: *break}

  - name: an alarm fires until its verdict
    interval: 1m
    input_series:
      - series: breakline_alarm_active{job="breakline", instance="a", series="db.cpu"}
        values: 0 0 1 1 0
    alert_rule_test:
      - {eval_time: 1m, alertname: BreaklineAlarmOpen, exp_alerts: []}
      - eval_time: 2m
        alertname: BreaklineAlarmOpen
        exp_alerts:
          - exp_labels: {job: breakline, series: db.cpu, severity: info}
            exp_annotations:
              summary: db.cpu has left its usual behaviour; the verdict is not in yet
              runbook: docs/runbook.md#breaklinealarmopen
      - {eval_time: 4m, alertname: BreaklineAlarmOpen, exp_alerts: []}

  - name: a silent series fires, and one that catches up after a restart does not
    interval: 1m
    input_series:
      - series: breakline_silent{job="breakline", instance="a", series="gone"}
        values: 1x10
      - series: breakline_silent{job="breakline", instance="a", series="back"}
        values: 1x3 0x6
    alert_rule_test:
      - {eval_time: 3m, alertname: BreaklineSeriesSilent, exp_alerts: []}
      - eval_time: 6m
        alertname: BreaklineSeriesSilent
        exp_alerts:
          - exp_labels: {job: breakline, series: gone, severity: warning}
            exp_annotations:
              summary: gone has stopped arriving
              runbook: docs/runbook.md#breaklineseriessilent

  - name: trouble beyond the cap fires, and steady series beyond it do not
    interval: 1m
    input_series:
      - series: breakline_omitted_series{job="breakline", instance="a", status="watching"}
        values: 90000x20
      - series: breakline_omitted_series{job="breakline", instance="a", status="broken"}
        values: 0x9 8000x10
      - series: breakline_omitted_series{job="breakline", instance="a", status="silent"}
        values: 0x9 70x10
    alert_rule_test:
      - {eval_time: 9m, alertname: BreaklineBreaksOverCap, exp_alerts: []}
      - eval_time: 10m
        alertname: BreaklineBreaksOverCap
        exp_alerts:
          - exp_labels: {job: breakline, severity: warning}
            exp_annotations:
              summary: 8000 more series broke than the metrics have room to name
              runbook: docs/runbook.md#breaklinebreaksovercap
      - {eval_time: 12m, alertname: BreaklineSilenceOverCap, exp_alerts: []}
      - eval_time: 16m
        alertname: BreaklineSilenceOverCap
        exp_alerts:
          - exp_labels: {job: breakline, severity: warning}
            exp_annotations:
              summary: 70 more series are silent than the metrics have room to name
              runbook: docs/runbook.md#breaklinesilenceovercap

  - name: a daemon that stays down fires, and a quick restart does not
    interval: 1m
    input_series:
      - series: up{job="breakline", instance="a"}
        values: 1 0 1 1 0x5
    alert_rule_test:
      - {eval_time: 1m, alertname: BreaklineDown, exp_alerts: []}
      - eval_time: 6m
        alertname: BreaklineDown
        exp_alerts:
          - exp_labels: {job: breakline, instance: a, severity: critical}
            exp_annotations: &down
              summary: Breakline does not answer scrapes
              runbook: docs/runbook.md#breaklinedown

  - name: a daemon that discovery no longer finds fires
    interval: 1m
    input_series:
      - series: up{job="breakline", instance="a"}
        values: 1 1 stale
    alert_rule_test:
      - eval_time: 5m
        alertname: BreaklineDown
        exp_alerts:
          - exp_labels: {job: breakline, severity: critical}
            exp_annotations: *down

  - name: a daemon that stays unready fires, and a restore does not
    interval: 1m
    input_series:
      - series: breakline_ready{job="breakline", instance="a"}
        values: 0 0 0 1 1 0x10
    alert_rule_test:
      - {eval_time: 2m, alertname: BreaklineNotReady, exp_alerts: []}
      - eval_time: 11m
        alertname: BreaklineNotReady
        exp_alerts:
          - exp_labels: {job: breakline, instance: a, severity: critical}
            exp_annotations:
              summary: Breakline is running but not reading its input
              runbook: docs/runbook.md#breaklinenotready

  - name: lasting lag fires, and a burst does not
    interval: 1m
    input_series:
      - series: breakline_consumer_lag_records{job="breakline", instance="a", topic="feeds", partition="0"}
        values: 50000x15
      - series: breakline_consumer_lag_records{job="breakline", instance="a", topic="feeds", partition="1"}
        values: 0x7 900000x4 20x3
    alert_rule_test:
      - eval_time: 11m
        alertname: BreaklineLagging
        exp_alerts:
          - exp_labels: {job: breakline, topic: feeds, partition: "0", severity: warning}
            exp_annotations:
              summary: feeds/0 is 50k records behind
              runbook: docs/runbook.md#breaklinelagging

  - name: a large share of 100-value messages fires with its reason, and a trickle does not
    interval: 1m
    input_series:
      - series: breakline_observations_total{job="breakline", instance="a"}
        values: 0+94900x20
      - series: breakline_messages_total{job="breakline", instance="a"}
        values: 0+1000x20
      - series: breakline_rejected_total{job="breakline", instance="a", reason="too_many_series"}
        values: 0+50x20
      - series: breakline_rejected_total{job="breakline", instance="a", reason="too_large"}
        values: 0+1x20
    alert_rule_test:
      - eval_time: 15m
        alertname: BreaklineRejectingMessages
        exp_alerts:
          - exp_labels: {job: breakline, reason: too_many_series, severity: warning}
            exp_annotations:
              summary: 5% of messages are rejected as too_many_series
              runbook: docs/runbook.md#breaklinerejectingmessages

  - name: rejecting every message fires
    interval: 1m
    input_series:
      - series: breakline_observations_total{job="breakline", instance="a"}
        values: 0x20
      - series: breakline_messages_total{job="breakline", instance="a"}
        values: 0+9x20
      - series: breakline_rejected_total{job="breakline", instance="a", reason="too_large"}
        values: 0+9x20
    alert_rule_test:
      - eval_time: 15m
        alertname: BreaklineRejectingMessages
        exp_alerts:
          - exp_labels: {job: breakline, reason: too_large, severity: warning}
            exp_annotations:
              summary: 100% of messages are rejected as too_large
              runbook: docs/runbook.md#breaklinerejectingmessages

  - name: checkpoints that keep failing fire, and one failure does not
    interval: 1m
    input_series:
      - series: breakline_checkpoint_failures_total{job="breakline", instance="a"}
        values: 0+1x20
      - series: breakline_checkpoint_failures_total{job="breakline", instance="b"}
        values: 0x9 1x10
    alert_rule_test:
      - eval_time: 12m
        alertname: BreaklineCheckpointsFailing
        exp_alerts:
          - exp_labels: {job: breakline, instance: a, severity: critical}
            exp_annotations:
              summary: Breakline keeps failing to save its state
              runbook: docs/runbook.md#breaklinecheckpointsfailing

  - name: records lost before the first scrape fire, and so do those lost later
    interval: 1m
    input_series:
      - series: breakline_lost_records_total{job="breakline", instance="a"}
        values: 500x59 700x10
      - series: breakline_process_start_time_seconds{job="breakline", instance="a"}
        values: 0x70
    alert_rule_test:
      - eval_time: 1m
        alertname: BreaklineRecordsLost
        exp_alerts: &lost
          - exp_labels: {job: breakline, instance: a, severity: warning}
            exp_annotations:
              summary: Kafka deleted records before Breakline had read them
              runbook: docs/runbook.md#breaklinerecordslost
      - {eval_time: 45m, alertname: BreaklineRecordsLost, exp_alerts: []}
      - {eval_time: 61m, alertname: BreaklineRecordsLost, exp_alerts: *lost}

  - name: series on two partitions fire
    interval: 1m
    input_series:
      - series: breakline_duplicate_series{job="breakline", instance="a"}
        values: 0x14 3x15
    alert_rule_test:
      - {eval_time: 14m, alertname: BreaklineDuplicateSeries, exp_alerts: []}
      - eval_time: 26m
        alertname: BreaklineDuplicateSeries
        exp_alerts:
          - exp_labels: {job: breakline, severity: warning}
            exp_annotations:
              summary: 3 series arrive on more than one partition
              runbook: docs/runbook.md#breaklineduplicateseries

  - name: an undelivered event fires, and delivered ones do not
    interval: 1m
    input_series:
      - series: breakline_webhook_events_total{job="breakline", instance="a", webhook="chat", outcome="delivered"}
        values: 0+5x10
      - series: breakline_webhook_events_total{job="breakline", instance="a", webhook="chat", outcome="failed"}
        values: 0x5 1x4
    alert_rule_test:
      - {eval_time: 5m, alertname: BreaklineWebhookFailing, exp_alerts: []}
      - eval_time: 6m
        alertname: BreaklineWebhookFailing
        exp_alerts:
          - exp_labels: {job: breakline, webhook: chat, severity: warning}
            exp_annotations:
              summary: Events did not reach webhook chat
              runbook: docs/runbook.md#breaklinewebhookfailing
