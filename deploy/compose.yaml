# cems on TimescaleDB, at http://127.0.0.1:8000. Put DB_PASSWORD=... in a file .env beside this one.
# For HTTPS from other machines, add compose.tls.yaml.
name: cems

services:
  db:
    image: timescale/timescaledb:2.28.3-pg15
    restart: unless-stopped
    environment:
      POSTGRES_USER: cems
      POSTGRES_DB: cems
      POSTGRES_PASSWORD: ${DB_PASSWORD:?put DB_PASSWORD in .env}
      TIMESCALEDB_TELEMETRY: "off"
      # On a machine of 2 GB the image would allow 25 connections, and the service alone keeps up to 24.
      TS_TUNE_MAX_CONNS: "100"
    shm_size: 256mb
    volumes:
      - db:/var/lib/postgresql/data
    healthcheck:
      # By TCP: while the image sets a new database up, it answers on its socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "cems"]
      interval: 5s
      retries: 30

  cems:
    build: ..
    restart: unless-stopped
    depends_on:
      db:
        condition: service_healthy
    environment:
      CEMS_DB: postgresql://cems@db/cems
      PGPASSWORD: ${DB_PASSWORD}
    # The passwords that plant files name go there too.
    env_file: .env
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - data:/data
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    stop_grace_period: 60s

volumes:
  db:
  data:
