# A shared server. Fill in .env first: see docs/installation.md.
name: taarp

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

# The way out of the network, passed on if .env or the shell sets it. TAARP reaches this file's own services directly.
x-outbound: &outbound
  HTTP_PROXY:
  HTTPS_PROXY:
  NO_PROXY:
  http_proxy:
  https_proxy:
  no_proxy:

# The file that SSL_CERT_FILE names on this machine, at the same path in the container.
x-authority: &authority
  type: bind
  source: ${SSL_CERT_FILE:-/dev/null}
  target: ${SSL_CERT_FILE:-/run/no-authority}
  read_only: true
  bind: {create_host_path: false}

x-taarp: &taarp
  <<: *confined
  build:
    context: .
    target: taarp
    args: *outbound
  init: true
  read_only: true
  tmpfs: [/tmp]
  environment:
    <<: *outbound
    TAARP_PUBLIC_URL: https://${TAARP_DOMAIN:?fill in .env, see .env.example}
    TAARP_SECRET_KEY: ${TAARP_SECRET_KEY:?fill in .env, see .env.example}
    TAARP_DATABASE_URL: postgresql://taarp:${TAARP_POSTGRES_PASSWORD:?fill in .env, see .env.example}@postgres/taarp
    TAARP_REDIS_URL: redis://:${TAARP_REDIS_PASSWORD:?fill in .env, see .env.example}@redis/0
    # The web server publishes no port, so only this file's own services can reach it.
    TAARP_TRUSTED_PROXY: "*"
    TAARP_BACKUP_DIR: /backups
    # These are passed on if .env sets them.
    SSL_CERT_FILE:
    TAARP_ADDRESS_FAILURE_LIMIT:
    TAARP_ASSISTANT_IDLE_MINUTES:
    TAARP_BACKUP_AT:
    TAARP_BACKUP_KEEP:
    TAARP_BACKUP_PASSPHRASE:
    TAARP_BACKUP_RECIPIENT:
    TAARP_EMAIL_CLIENT_ID:
    TAARP_EMAIL_CLIENT_SECRET:
    TAARP_EMAIL_FROM:
    TAARP_EMAIL_HOST:
    TAARP_EMAIL_PASSWORD:
    TAARP_EMAIL_PORT:
    TAARP_EMAIL_SCOPE:
    TAARP_EMAIL_SECURITY:
    TAARP_EMAIL_TOKEN_URL:
    TAARP_EMAIL_USER:
    TAARP_IDLE_MINUTES:
    TAARP_LOG_LEVEL:
    TAARP_MAP_URL:
    TAARP_OIDC_CLIENT_ID:
    TAARP_OIDC_CLIENT_SECRET:
    TAARP_OIDC_ISSUER:
    TAARP_OIDC_NAME:
    TAARP_OSRM_URL:
    TAARP_QUEUE_LIMIT:
    TAARP_RUN_TIME_LIMIT:
    TAARP_TILE_URL:
    TAARP_TIME_ZONE:
    TAARP_WEB_PROCESSES:
    TAARP_WEB_THREADS:
    TAARP_WORKER_TIMEOUT:
  volumes:
    - data:/data
    - backups:/backups
    - *authority
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

services:
  web:
    <<: *taarp
    command: [taarp, serve, --host, 0.0.0.0]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/healthz', timeout=8)"
      interval: 30s
      timeout: 10s
      start_period: 2m

  worker:
    <<: *taarp
    command: [taarp, worker]
    # When cores are short, pages go first.
    cpu_shares: 256
    healthcheck:
      test: [CMD, taarp, health]
      interval: 2m
      timeout: 1m
      start_period: 2m

  backup:
    <<: *taarp
    command: [taarp, nightly_backup, /backups]

  postgres:
    <<: *confined
    image: postgres:15
    user: postgres
    # By default, an error is logged with its statement and values, which may be names.
    command: [postgres, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse, -c, max_connections=200]
    environment:
      POSTGRES_USER: taarp
      POSTGRES_PASSWORD: ${TAARP_POSTGRES_PASSWORD:?fill in .env, see .env.example}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, taarp]
      interval: 5s
      start_period: 1m

  # It carries only the ids of runs, which the database has too, so it stores nothing.
  redis:
    <<: *confined
    image: redis:7
    user: redis
    read_only: true
    command: [redis-server, --save, "", --requirepass, "${TAARP_REDIS_PASSWORD:?fill in .env, see .env.example}"]
    environment:
      REDISCLI_AUTH: ${TAARP_REDIS_PASSWORD:?fill in .env, see .env.example}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

  proxy:
    <<: *confined
    build:
      context: .
      target: proxy
    cap_add: [NET_BIND_SERVICE]
    read_only: true
    ports: ["80:80", "443:443"]
    environment:
      # For requesting a certificate. Without the exception, Caddy would send every page through that proxy.
      <<: *outbound
      NO_PROXY: web,${NO_PROXY:-${no_proxy:-}}
      SSL_CERT_FILE:
      TAARP_DOMAIN: ${TAARP_DOMAIN:?fill in .env, see .env.example}
      TAARP_TLS: ${TAARP_TLS:?fill in .env, see .env.example}
    volumes:
      - proxy-data:/data
      - proxy-config:/config
      - ./certificates:/certificates:ro
      - *authority
    depends_on: [web]
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "443"]
      interval: 30s

  # Road distances: see docs/positions-and-roads.md. Prepares ./osrm/roads.osm.pbf when that is new, then serves it.
  osrm:
    profiles: [osrm]
    image: ghcr.io/project-osrm/osrm-backend:v26.10.0-debian
    user: "${TAARP_OSRM_USER:-1000:1000}"
    restart: unless-stopped
    init: true
    working_dir: /data
    volumes:
      - ./osrm:/data
      - ./deploy/osrm:/taarp:ro
    environment:
      # Requests hold the positions of homes.
      DISABLE_ACCESS_LOGGING: "1"
    command: [sh, /taarp/serve]
    healthcheck:
      # 1388 is port 5000; the image has no HTTP client.
      test: ["CMD", "grep", "-q", ":1388 00000000:0000 0A", "/proc/net/tcp"]
      interval: 30s
      start_period: 30m

volumes:
  backups:
  data:
  postgres:
  proxy-config:
  proxy-data:
