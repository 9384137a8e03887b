# From the repository's root: docker build -f deploy/docker/Dockerfile -t shm-daemon .
FROM python:3.12-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY requirements requirements
COPY scripts scripts
COPY shm_daemon shm_daemon
COPY simulators simulators
RUN python -m venv /opt/shm-daemon \
    && /opt/shm-daemon/bin/pip install --no-cache-dir --constraint requirements/development.txt ".[notify]"

FROM python:3.12-slim-bookworm
COPY --from=build /opt/shm-daemon /opt/shm-daemon
RUN useradd --system --uid 10001 shm-daemon && install -d -o shm-daemon /var/lib/shm-daemon
ENV PATH=/opt/shm-daemon/bin:$PATH \
    NUMBA_CACHE_DIR=/var/lib/shm-daemon/kernels \
    OPENBLAS_NUM_THREADS=1 \
    SHM_HTTP__LISTEN=0.0.0.0:9464
USER shm-daemon
VOLUME /var/lib/shm-daemon
EXPOSE 9464
HEALTHCHECK --start-period=2m CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:9464/healthz')"]
ENTRYPOINT ["shm-daemon"]
CMD ["run", "--config", "/etc/shm-daemon/shm.toml"]
