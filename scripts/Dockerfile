# The two images of docker-compose.yml.

# PostgreSQL's official image is built for amd64 and arm64, and Debian 12 has GEOS 3.11.
# postgis/postgis:17-3.5 is for amd64 only, and its GEOS 3.9 is too old.
FROM postgres:17-bookworm AS postgis
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-17-postgis-3 postgresql-17-postgis-3-scripts \
    && rm -rf /var/lib/apt/lists/*

# The emicat command, beside a pg_dump and a pg_restore that match the server.
FROM postgis AS emicat
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates python3-venv \
    && rm -rf /var/lib/apt/lists/*
COPY . /src
RUN python3 -m venv /opt/emicat && /opt/emicat/bin/pip install --no-cache-dir --constraint /src/constraints.txt /src
ENV PATH=/opt/emicat/bin:$PATH
ENTRYPOINT []
USER nobody
