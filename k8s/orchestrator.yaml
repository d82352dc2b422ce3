# The trusted side: it holds the keys, the labels and the store.
apiVersion: v1
kind: Namespace
metadata:
  name: antevolve
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: antevolve
  namespace: antevolve
---
apiVersion: v1
kind: Service
metadata:
  name: antevolve
  namespace: antevolve
  labels:
    app.kubernetes.io/name: antevolve
spec:
  selector:
    app.kubernetes.io/name: antevolve
  ports:
    - name: http
      port: 8000
      targetPort: http
---
# The store takes one writer. A StatefulSet, unlike a Deployment, never runs two pods at once.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: antevolve
  namespace: antevolve
spec:
  replicas: 1
  serviceName: antevolve
  podManagementPolicy: Parallel # So that an update also replaces a pod that never became ready.
  selector:
    matchLabels:
      app.kubernetes.io/name: antevolve
  template:
    metadata:
      labels:
        app.kubernetes.io/name: antevolve
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8000"
        prometheus.io/path: /metrics
    spec:
      serviceAccountName: antevolve
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: orchestrator
          image: antevolve
          imagePullPolicy: IfNotPresent
          args:
            - serve
            - --host=0.0.0.0
            - --port=8000
            - --state=/data/service
            - --config=/etc/antevolve/antevolve.toml
          envFrom:
            # ANTEVOLVE_API_TOKEN, and GEMINI_API_KEY or OPENAI_API_KEY.
            - secretRef:
                name: antevolve
          ports:
            - name: http
              containerPort: 8000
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
            requests: { cpu: 250m, memory: 512Mi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: data, mountPath: /data }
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
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        # storageClassName: gp3   # Needed where the cluster has no default class, as on a new EKS.
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 10Gi
