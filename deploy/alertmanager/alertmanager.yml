route:
  receiver: on-call
  # One outage breaks many series at once. That is one notification, which lists them.
  group_by: [alertname]
  group_wait: 10s
  group_interval: 2m
  repeat_interval: 4h
  routes:
    # An open alarm is not yet worth waking anyone for. It shows in Alertmanager's page.
    - matchers: ['severity="info"']
      receiver: nobody

inhibit_rules:
  # When Breakline reads nothing, every series is silent for that one reason.
  - source_matchers: ['alertname=~"BreaklineDown|BreaklineNotReady"']
    target_matchers: ['alertname=~"BreaklineSeriesSilent|BreaklineSilenceOverCap"']
    equal: [job]

receivers:
  # Add your slack_configs, pagerduty_configs or webhook_configs here.
  - name: on-call
  - name: nobody
