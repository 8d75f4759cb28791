FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/zaehlwerk && /opt/zaehlwerk/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim-bookworm
# Bookworm's client is PostgreSQL 15, like the server in compose.yaml: pg_dump refuses a newer one.
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 postgresql-client \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 zaehlwerk \
    && install -d -o zaehlwerk -m 700 /data /backups /exchange /exchange/inbox /exchange/sepa
COPY --from=build /opt/zaehlwerk /opt/zaehlwerk
ENV PATH=/opt/zaehlwerk/bin:$PATH DATA_DIR=/data PYTHONUNBUFFERED=1
USER zaehlwerk
WORKDIR /home/zaehlwerk
EXPOSE 8000
CMD ["gunicorn", "-c", "python:config.gunicorn", "--bind", "0.0.0.0:8000"]
