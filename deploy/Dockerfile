# From the repository's root: docker build -f deploy/Dockerfile -t dispatcher .
FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY dispatcher dispatcher
RUN python -m venv /opt/dispatcher && /opt/dispatcher/bin/pip install --no-cache-dir .

FROM python:3.13-slim
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin dispatcher \
 && install -d -o dispatcher -g dispatcher -m 750 /data
COPY --from=build /opt/dispatcher /opt/dispatcher
# This address needs DISPATCHER_WEB__TOKEN.
ENV PATH=/opt/dispatcher/bin:$PATH \
    DISPATCHER_DATA_DIR=/data \
    DISPATCHER_HTTP=0.0.0.0:8080
USER 10001:10001
VOLUME /data
EXPOSE 8080
# Not /readyz: a restart mends neither a broker that is away nor a full disk.
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
  CMD ["python", "-c", "import http.client as h, os, sys; c = h.HTTPConnection('127.0.0.1', int(os.environ['DISPATCHER_HTTP'].rpartition(':')[2])); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["dispatcher"]
CMD ["run"]
