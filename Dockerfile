FROM caddy:2-alpine AS proxy
RUN chown -R 10001 /config /data
COPY deploy/Caddyfile /etc/caddy/Caddyfile
USER 10001

FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/taarp && /opt/taarp/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim AS taarp
RUN useradd --uid 10001 --home-dir /data taarp && install -d -o taarp -g taarp -m 700 /data /backups
COPY --from=build /opt/taarp /opt/taarp
ENV PATH=/opt/taarp/bin:$PATH TAARP_DATA_DIR=/data/taarp PYTHONUNBUFFERED=1
USER 10001
# The data folder, and the compiled solver in /data/.cache.
VOLUME /data
WORKDIR /data
EXPOSE 8000
CMD ["taarp", "serve", "--host", "0.0.0.0"]
