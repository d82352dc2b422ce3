# Replicas that only run code, beside the one service that keeps state. They share its token,
# its account and the namespace of its sandboxes. See docs/operations.md.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - executions.yaml
