apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: antevolve
  namespace: antevolve
spec:
  selector:
    matchExpressions:
      - { key: app.kubernetes.io/name, operator: In, values: [antevolve, antevolve-executions] }
  endpoints:
    - port: http
      path: /metrics
      interval: 15s
