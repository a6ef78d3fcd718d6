# A shared catalog for a group. docs/server.md explains it.
#
#     export EMICAT_DB_PASSWORD=...
#     docker compose up --detach
services:
  db:
    build:
      context: .
      dockerfile: scripts/Dockerfile
      target: postgis
    restart: unless-stopped
    shm_size: 1gb
    command: postgres -c shared_buffers=1GB -c work_mem=32MB -c max_wal_size=8GB -c random_page_cost=1.1
    environment:
      POSTGRES_USER: curator
      POSTGRES_DB: emicat
      POSTGRES_PASSWORD: ${EMICAT_DB_PASSWORD:?choose a password and put it in EMICAT_DB_PASSWORD}
      POSTGRES_INITDB_ARGS: --data-checksums
    ports:
      - 127.0.0.1:${EMICAT_DB_PORT:-5432}:5432
    volumes:
      - catalog:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image first runs a temporary server that answers on its socket only.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=curator, --dbname=emicat]
      interval: 5s
      timeout: 5s
      retries: 30

  upgrade:
    build:
      context: .
      dockerfile: scripts/Dockerfile
      target: emicat
    command: emicat db upgrade
    environment:
      EMICAT_DATABASE_URL: postgresql://curator@db/emicat
      PGPASSWORD: ${EMICAT_DB_PASSWORD:?choose a password and put it in EMICAT_DB_PASSWORD}
    depends_on:
      db:
        condition: service_healthy

volumes:
  catalog:
