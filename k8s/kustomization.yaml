# kubectl apply -k k8s/   (docs/kubernetes.md says what must exist first)
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - orchestrator.yaml
  - sandboxes.yaml

configMapGenerator:
  - name: antevolve
    namespace: antevolve
    files: [antevolve.toml]

# Images loaded into the nodes as antevolve:0.2.0 and antevolve-sandbox:0.2.0 need no edit.
images:
  - name: antevolve
    newTag: 0.2.0

# Any of these, in this order:
# components:
#   - replicas
#   - prometheus-operator
#   - openshift
