# docker compose up --detach --build
# docker compose exec api phasewise keys create PROJECT    (no request is served before this)
# docs/deployment.md has the rest.

x-phasewise: &phasewise
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    PHASEWISE_DATABASE_URL: postgresql://phasewise:${POSTGRES_PASSWORD:-phasewise}@postgres:5432/phasewise
    PHASEWISE_BROKER_URL: redis://redis:6379/0
    PHASEWISE_REQUIRE_KEYS: "true"
    PHASEWISE_ROOT_PATH: ${PHASEWISE_ROOT_PATH:-}
    PHASEWISE_WEBHOOK_HOSTS: ${PHASEWISE_WEBHOOK_HOSTS:-}
    PHASEWISE_WEBHOOK_SECRET: ${PHASEWISE_WEBHOOK_SECRET:-}
    PHASEWISE_WORKER_PROCESSES: ${PHASEWISE_WORKER_PROCESSES:-}
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  api:
    <<: *phasewise
    command: [phasewise, serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    ports: ["${PUBLISH_ON:-127.0.0.1:8000}:8000"]
    healthcheck:
      test: [CMD, python, -c, "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=4); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *phasewise
    command: [phasewise, worker]
    stop_grace_period: 15s
    healthcheck:
      test: [CMD, phasewise, worker, --check]
      interval: 60s
      timeout: 20s
      start_period: 60s

  migrate:
    <<: *phasewise
    command: [phasewise, migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    # A failed statement may quote curve values.
    command: [postgres, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_USER: phasewise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-phasewise}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, phasewise]
      interval: 5s
      retries: 12

  redis:
    image: redis:7-bookworm
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes"]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 12

volumes:
  postgres:
  redis:
