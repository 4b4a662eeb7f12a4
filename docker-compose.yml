# The service on Redis:  MODEWATCH_TOKEN=choose-one docker compose up --build
# With Prometheus, Alertmanager, Grafana and simulated detectors too:  ... docker compose --profile demo up --build
services:
  modewatch:
    build: .
    environment:
      MODEWATCH_STORE: redis://redis:6379
      MODEWATCH_TOKEN: ${MODEWATCH_TOKEN:?set MODEWATCH_TOKEN to a token of your choice}
      MODEWATCH_WORKERS: ${MODEWATCH_WORKERS:-1}
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      redis:
        condition: service_healthy
    stop_grace_period: 30s # the service drains for up to 20
    restart: unless-stopped

  redis:
    image: redis:7.2-alpine
    # With "always", an acknowledged reading survives a power cut. "everysec" is quicker, and risks two seconds.
    command: redis-server --appendonly yes --appendfsync always --maxmemory-policy noeviction
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 60
    restart: unless-stopped

  feed:
    profiles: [demo]
    build: .
    command: [demo, --url, "http://modewatch:8000"]
    environment:
      MODEWATCH_TOKEN: ${MODEWATCH_TOKEN}
    init: true # passes SIGTERM on
    healthcheck:
      disable: true # the image's check is of a service
    depends_on:
      modewatch:
        condition: service_healthy
    restart: unless-stopped

  prometheus:
    profiles: [demo, monitoring]
    image: prom/prometheus:v2.53.4
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    secrets: [modewatch_token]
    ports:
      - 127.0.0.1:9090:9090
    restart: unless-stopped

  alertmanager:
    profiles: [demo, monitoring]
    image: prom/alertmanager:v0.27.0
    volumes:
      - ./deploy/alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager
    ports:
      - 127.0.0.1:9093:9093
    restart: unless-stopped

  grafana:
    profiles: [demo, monitoring]
    image: grafana/grafana:11.6.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${MODEWATCH_TOKEN}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/modewatch.json
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    ports:
      - 127.0.0.1:3000:3000
    depends_on: [prometheus]
    restart: unless-stopped

secrets:
  modewatch_token:
    environment: MODEWATCH_TOKEN

volumes:
  alertmanager:
  prometheus:
  redis:
