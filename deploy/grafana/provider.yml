apiVersion: 1
providers:
  - name: Breakline
    type: file
    options:
      path: /etc/grafana/dashboards
