# Postgres, two servers, and nginx for TLS and client certificates. See docs/operations.md.
name: phr-auth

x-server: &server
  build: .
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file: .env  # Any other PHR_ setting goes there.
  environment:
    DATABASE_URL: postgresql://phr_auth:${PHR_DATABASE_PASSWORD:?set it in .env}@postgres/phr_auth
    PHR_BASE_URL: ${PHR_BASE_URL:?set it in .env}
    PHR_SECRET_KEYS: ${PHR_SECRET_KEYS:?set it in .env}
    PHR_ENV: ${PHR_ENV:-production}
    PHR_TRUSTED_PROXIES: 172.30.57.10
  volumes: ["data:/data"]
  depends_on:
    postgres: {condition: service_healthy}

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    shm_size: 256mb
    # Statements and the details of errors can quote health data.
    command: [postgres, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_DB: phr_auth
      POSTGRES_USER: phr_auth
      POSTGRES_PASSWORD: ${PHR_DATABASE_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=phr_auth]
      interval: 2s
      retries: 30
    networks: [back]

  # Fixed addresses, because nginx looks a name up only when it starts.
  server-1:
    <<: *server
    networks: {front: {ipv4_address: 172.30.57.11}, back: {}}

  server-2:
    <<: *server
    networks: {front: {ipv4_address: 172.30.57.12}, back: {}}

  nginx:
    image: nginx:stable
    restart: unless-stopped
    ports: ["443:443"]
    environment:
      PHR_NGINX_LISTEN: "443"
      PHR_NGINX_SERVER_1: 172.30.57.11:8000
      PHR_NGINX_SERVER_2: 172.30.57.12:8000
      PHR_NGINX_CERTIFICATE: /etc/nginx/tls/fullchain.pem
      PHR_NGINX_KEY: /etc/nginx/tls/privkey.pem
      PHR_NGINX_ACCESS_LOG: /dev/stdout
    volumes:
      - ./deploy/nginx.conf.template:/etc/nginx/templates/default.conf.template:ro
      - ./deploy/tls:/etc/nginx/tls:ro
    depends_on:
      server-1: {condition: service_healthy}
      server-2: {condition: service_healthy}
    networks: {front: {ipv4_address: 172.30.57.10}}

networks:
  front:
    ipam:
      config: [{subnet: 172.30.57.0/24, ip_range: 172.30.57.128/25}]
  back:
    internal: true

volumes:
  data:
  postgres:
