# The service on Redis:  MODEWATCH_TOKEN=choose-one docker compose up --build
services:
  modewatch:
    build: .
    environment:
      MODEWATCH_HOST: 0.0.0.0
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

volumes:
  redis:
