route:
  receiver: on-call
  # One outage breaks many series at once. That is one notification, which lists them.
  group_by: [alertname]
  group_wait: 10s
  group_interval: 2m
  repeat_interval: 4h
  routes:
    # Breakline has done the grouping and the waiting already.
    - matchers: ['alertname="BreaklineIncident"']
      group_by: [alertname, incident]
      group_wait: 0s
    # A break says later what changed for good. It is for reading, not for waking anyone.
    - matchers: ['alertname=~"BreaklineBreak|BreaklineBreaksOverCap"']
      receiver: changes
    # An open alarm is not yet worth waking anyone for. It shows in Alertmanager's page.
    - matchers: ['severity="info"']
      receiver: nobody

inhibit_rules:
  # When Breakline reads nothing, every series is silent for that one reason.
  - source_matchers: ['alertname=~"BreaklineDown|BreaklineNotReady"']
    target_matchers: ['alertname=~"BreaklineSeriesSilent|BreaklineSilenceOverCap"']
    equal: [job]

receivers:
  # Add your slack_configs, pagerduty_configs or webhook_configs to the first two.
  - name: on-call
  - name: changes
  - name: nobody
