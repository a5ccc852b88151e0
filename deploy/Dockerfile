# From the repository's root: docker build -f deploy/Dockerfile -t breakline .
FROM python:3.11-slim AS build
COPY pyproject.toml README.md /source/
COPY breakline /source/breakline
COPY detectors /source/detectors
COPY offline /source/offline
COPY monitor /source/monitor
RUN python -m venv /opt/breakline && /opt/breakline/bin/pip install --no-cache-dir /source

FROM python:3.11-slim
RUN useradd --system --uid 10001 breakline \
    && install -d -o breakline /var/cache/breakline /var/lib/breakline
COPY --from=build /opt/breakline /opt/breakline
# Numba's cache is keyed by processor. A generic one makes it valid wherever the image runs.
ENV PATH=/opt/breakline/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/breakline \
    NUMBA_CPU_NAME=generic \
    BREAKLINE_WEB__LISTEN=0.0.0.0:9733
USER 10001
# The demo goes through alarms, breaks and a transient, which compiles the kernels they need.
RUN breakline demo --listen 127.0.0.1:0 --seconds 45
EXPOSE 9733
ENTRYPOINT ["breakline"]
CMD ["run", "--config", "/etc/breakline/breakline.toml"]
