# The untrusted side. Keep nothing else here: whoever may create pods can read the Secrets too.
apiVersion: v1
kind: Namespace
metadata:
  name: antevolve-sandboxes
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
# An attach goes through the kubelet, so sandboxes need no traffic at all.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: deny-all
  namespace: antevolve-sandboxes
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
---
# The orchestrator reads this when it starts, and fills three quarters of it with programs.
# The rest is for warm pods and the linter.
apiVersion: v1
kind: ResourceQuota
metadata:
  name: sandboxes
  namespace: antevolve-sandboxes
spec:
  hard:
    limits.cpu: "16"
    limits.memory: 32Gi
    pods: "100"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: antevolve
  namespace: antevolve-sandboxes
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [create, get, delete]
  # A WebSocket attach is a GET, for which newer clusters also ask `create`.
  - apiGroups: [""]
    resources: [pods/attach]
    verbs: [create, get]
  # Optional, as is listing nodes: they tell how many sandboxes fit.
  - apiGroups: [""]
    resources: [resourcequotas]
    verbs: [list]
  # One Job, which runs nothing, owns the pods and takes them along when the orchestrator dies.
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [create, patch, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: antevolve
  namespace: antevolve-sandboxes
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: antevolve
subjects:
  - kind: ServiceAccount
    name: antevolve
    namespace: antevolve
