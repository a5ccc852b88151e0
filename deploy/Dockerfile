# From the repository's root: docker build -f deploy/Dockerfile -t breakline .
# Another base needs Python 3.11 or later as `python`, with venv, and useradd.
ARG BASE=python:3.11-slim

FROM ${BASE} AS build
COPY pyproject.toml README.md /source/
COPY breakline /source/breakline
COPY detectors /source/detectors
COPY offline /source/offline
COPY training /source/training
COPY monitor /source/monitor
RUN python -m venv /opt/breakline && /opt/breakline/bin/pip install --no-cache-dir '/source[avro]'

FROM ${BASE}
RUN useradd --uid 10001 --home-dir /var/lib/breakline breakline \
    && install -d -o breakline /var/cache/breakline /var/lib/breakline
COPY --from=build /opt/breakline /opt/breakline
COPY deploy/image /opt/breakline/image
# Numba's cache is keyed by processor. A generic one makes it valid wherever the image runs.
ENV PATH=/opt/breakline/bin:/usr/local/bin:/usr/bin:/bin \
    NUMBA_CACHE_DIR=/var/cache/breakline \
    NUMBA_CPU_NAME=generic \
    MPLCONFIGDIR=/var/cache/breakline/matplotlib \
    BREAKLINE_WEB__LISTEN=0.0.0.0:9733
USER 10001
RUN python /opt/breakline/image/compile_kernels.py
EXPOSE 9733
ENTRYPOINT ["/bin/sh", "/opt/breakline/image/entrypoint.sh"]
CMD ["run", "--config", "/etc/breakline/breakline.toml"]
