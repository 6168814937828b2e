FROM python:3.11-slim AS build
WORKDIR /source
RUN python -m venv --without-pip /opt/cems
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY cems cems
COPY ingest ingest
COPY api api
RUN pip --python /opt/cems/bin/python install --no-cache-dir --constraint constraints.txt . \
    && find /opt/cems/lib/*/site-packages/numpy /opt/cems/lib/*/site-packages/scipy -name tests -prune -exec rm -r {} +

FROM python:3.11-slim
RUN useradd --uid 10001 --home-dir /data --create-home --shell /usr/sbin/nologin cems
COPY --from=build /opt/cems /opt/cems
ENV PATH=/opt/cems/bin:$PATH CEMS_DB=/data/cems.db CEMS_DATA=/data/cems-data
USER 10001
WORKDIR /data
# The spool lies here, with readings that the store does not have yet. So does a SQLite store.
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=15s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/health/ready'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["cems"]
CMD ["serve", "--host", "0.0.0.0", "--log-format", "json"]
