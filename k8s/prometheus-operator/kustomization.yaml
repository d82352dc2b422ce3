# Scraping, alerts and the dashboard, for clusters with the Prometheus Operator.
# Add the labels that your Prometheus selects by. Grafana's sidecar finds the dashboard.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - service-monitor.yaml
  - rules.yaml
  - ../monitoring
