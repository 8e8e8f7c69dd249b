apiVersion: 1

providers:
  - name: sliceplan
    type: file
    options:
      path: /etc/grafana/dashboards
