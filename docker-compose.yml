# `make .env` draws the secrets. docs/how-to/run-the-service.md explains the rest.
name: sliceplan

x-sliceplan: &sliceplan
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file:
    - path: settings.env
      required: false
  depends_on:
    redis:
      condition: service_healthy

x-settings: &settings
  SLICEPLAN_REDIS_URL: redis://:${REDIS_PASSWORD:?run make .env}@redis:6379

services:
  api:
    <<: *sliceplan
    command: [api]
    environment:
      <<: *settings
      SLICEPLAN_TOKEN: ${SLICEPLAN_TOKEN:?run make .env}
      SLICEPLAN_READ_TOKEN: ${SLICEPLAN_READ_TOKEN:?run make .env}
    ports: ["127.0.0.1:8000:8000"]
    # The API makes the pulls and the webhooks' calls, to the SLICEPLAN_OUTBOUND_HOSTS in settings.env.
    networks: [default, store]
    # Certificates for those calls, which settings.env names. A whole folder is mounted, so a renewed file arrives.
    volumes: ["./tls:/etc/sliceplan/tls:ro"]

  worker:
    <<: *sliceplan
    command: [worker]
    environment: *settings
    networks: [store]
    # A worker leaves as soon as it has drained. This outlasts the longest job, whatever SLICEPLAN_DRAIN_SECONDS is.
    stop_grace_period: 11m
    deploy:
      replicas: 2
    healthcheck:
      test: [CMD, sliceplan, worker, --check]
      interval: 30s
      timeout: 15s
      start_period: 3m

  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?run make .env}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - ${REDIS_MEMORY:-2gb}
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run make .env}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      start_period: 1m
    volumes: ["redis:/data"]
    networks: [store]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    command: [--config.file=/etc/prometheus/prometheus.yml, --storage.tsdb.path=/prometheus]
    secrets: [read_token]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run make .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/sliceplan.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

secrets:
  read_token:
    environment: SLICEPLAN_READ_TOKEN

networks:
  store:
    internal: true

volumes:
  redis:
  prometheus:
  grafana:
