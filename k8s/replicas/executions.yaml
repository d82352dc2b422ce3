apiVersion: v1
kind: Service
metadata:
  name: antevolve-executions
  namespace: antevolve
  labels:
    app.kubernetes.io/name: antevolve-executions
spec:
  selector:
    app.kubernetes.io/name: antevolve-executions
  ports:
    - name: http
      port: 8000
      targetPort: http
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: antevolve-executions
  namespace: antevolve
spec:
  # No `replicas`: the autoscaler sets it, and each apply would undo that.
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels:
      app.kubernetes.io/name: antevolve-executions
  template:
    metadata:
      labels:
        app.kubernetes.io/name: antevolve-executions
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8000"
        prometheus.io/path: /metrics
    spec:
      serviceAccountName: antevolve
      enableServiceLinks: false
      terminationGracePeriodSeconds: 70
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: antevolve-executions
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: orchestrator
          image: antevolve
          imagePullPolicy: IfNotPresent
          args:
            - serve
            - --executions-only
            - --host=0.0.0.0
            - --port=8000
            - --config=/etc/antevolve/antevolve.toml
            # Or each would take most of the quota for its own. Raise the quota with maxReplicas.
            - --sandboxes=2
          env:
            # Only the token: a replica has no use for a model's key.
            - name: ANTEVOLVE_API_TOKEN
              valueFrom:
                secretKeyRef: { name: antevolve, key: ANTEVOLVE_API_TOKEN, optional: true }
            - { name: XDG_CACHE_HOME, value: /tmp/cache }
          ports:
            - name: http
              containerPort: 8000
          lifecycle:
            preStop:
              # Requests still arrive until every node has heard that this pod is leaving.
              exec: { command: [sleep, "5"] }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: settings, mountPath: /etc/antevolve, readOnly: true }
            - { name: clients, mountPath: /etc/antevolve-clients, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: settings
          configMap:
            name: antevolve
        # Apart from the settings, so that a change restarts nothing.
        - name: clients
          configMap:
            name: antevolve-clients
            optional: true
        - name: tmp
          emptyDir:
            sizeLimit: 1Gi
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: antevolve-executions
  namespace: antevolve
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: antevolve-executions }
  minReplicas: 2
  maxReplicas: 3
  metrics:
    # Many short programs use up a replica's one core. This needs metrics-server.
    - type: Resource
      resource:
        name: cpu
        target: { type: AverageValue, averageValue: 500m }
    # Long ones use up its sandboxes, and no CPU. This needs prometheus-adapter; without that,
    # remove it, or replicas are added but never removed.
    - type: Pods
      pods:
        metric: { name: antevolve_queue_depth }
        target: { type: AverageValue, averageValue: "2" }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: antevolve-executions
  namespace: antevolve
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: antevolve-executions
