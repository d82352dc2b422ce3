# The service, Prometheus and Grafana on one Docker host. docs/kubernetes.md says how to start it.
# The orchestrator is given the engine's socket, and that is as good as root on the host.
services:
  orchestrator:
    build:
      context: .
      dockerfile: Dockerfile.orchestrator
    image: antevolve:0.2.0
    command: serve --host 0.0.0.0 --port 8000 --state /data/service --sandbox docker
    environment:
      ANTEVOLVE_API_TOKEN: ${ANTEVOLVE_API_TOKEN:?choose a token for the API}
      GEMINI_API_KEY:
      GOOGLE_API_KEY:
      OPENAI_API_KEY:
      OPENROUTER_API_KEY:
      AZURE_OPENAI_API_KEY:
    group_add:
      - ${DOCKER_GID:?give the id of the group that owns the Docker socket}
    ports: ["127.0.0.1:8000:8000"]
    volumes:
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
      - orchestrator:/data
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 60s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./k8s/monitoring/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./k8s/monitoring/rules.yml:/etc/prometheus/rules.yml:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for the Grafana user admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/antevolve.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./k8s/monitoring/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./k8s/monitoring/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    restart: unless-stopped

volumes:
  orchestrator:
  prometheus:
  grafana:
