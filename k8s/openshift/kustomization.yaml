# OpenShift chooses a pod's user and group itself, and refuses a pod that names others.
# Also set user_ids in antevolve.toml: see docs/kubernetes.md.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - target: { group: apps, kind: StatefulSet|Deployment }
    patch: |
      - op: replace
        path: /spec/template/spec/securityContext
        value:
          runAsNonRoot: true
          seccompProfile:
            type: RuntimeDefault
