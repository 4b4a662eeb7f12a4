FROM python:3.11-slim AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/modewatch \
    && /opt/modewatch/bin/pip install --no-cache-dir .

FROM python:3.11-slim
COPY --from=build /opt/modewatch /opt/modewatch
RUN useradd --uid 10001 --no-create-home modewatch \
    && install -d -o 10001 /data /var/cache/modewatch
# Numba uses a cache only if it may write there, and only for the processor that it compiled for.
ENV PATH=/opt/modewatch/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/modewatch \
    NUMBA_CPU_NAME=generic \
    MPLCONFIGDIR=/tmp/matplotlib \
    MODEWATCH_HOST=0.0.0.0
USER 10001
WORKDIR /data
RUN python -c "import estimators; estimators.compile_kernels()"
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --start-period=60s CMD ["python", "-c", "import http.client, os, sys; service = http.client.HTTPConnection('127.0.0.1', int(os.environ.get('MODEWATCH_PORT', 8000)), timeout=8); service.request('GET', '/readyz'); sys.exit(service.getresponse().status != 200)"]
ENTRYPOINT ["modewatch"]
CMD ["serve"]
