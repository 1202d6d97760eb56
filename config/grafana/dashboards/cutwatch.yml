apiVersion: 1
providers:
  - name: cutwatch
    type: file
    options:
      path: /etc/dashboards
