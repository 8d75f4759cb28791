# Needs a .env with POSTGRES_PASSWORD, and a proxy in front that speaks TLS. See docs/operator/install.md.
name: zaehlwerk

x-product: &product
  build: .
  env_file: .env
  environment:
    DATA_DIR: /data
    DATABASE_URL: postgres://zaehlwerk@postgres/zaehlwerk
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    REDIS_URL: redis://redis:6379/0
    BEHIND_PROXY: "on"
  volumes:
    - data:/data
    - backups:/backups
    - exchange:/exchange  # for SEPA_OUTPUT_DIR=/exchange/sepa and IMPORT_FOLDER=/exchange/inbox
  restart: unless-stopped
  depends_on:
    init: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  init:
    <<: *product
    command: zaehlwerk init
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *product
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz?only=pages')"]
      interval: 30s
      start_period: 30s

  worker:
    <<: *product
    command: celery -A config worker -Q celery --concurrency 2
    stop_grace_period: 1m

  documents:
    <<: *product
    command: celery -A config worker -Q documents --concurrency 2
    stop_grace_period: 1m

  beat:
    <<: *product
    command: celery -A config beat

  postgres:
    image: postgres:15
    # Otherwise its log quotes the rows and statements that it refuses.
    command: postgres -c log_error_verbosity=terse -c log_min_error_statement=panic -c tcp_keepalives_idle=60
    environment:
      POSTGRES_USER: zaehlwerk
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    shm_size: 256mb
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, zaehlwerk]
      interval: 5s
      retries: 12
    restart: unless-stopped

  redis:
    image: redis:7
    command: [redis-server, --save, ""]  # nothing in it needs to survive
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
    restart: unless-stopped

volumes:
  data:
  backups:
  exchange:
  postgres:
