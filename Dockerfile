# Any image with Python 3.11 or later as `python`, its `pip`, and `useradd`.
ARG BASE=python:3.11-slim-bookworm

FROM $BASE AS build

ENV UV_PYTHON_DOWNLOADS=never UV_PROJECT_ENVIRONMENT=/opt/sliceplan
RUN pip install --no-cache-dir uv==0.13.15
WORKDIR /src
COPY pyproject.toml uv.lock ./
RUN uv sync --locked --no-dev --no-install-project
COPY README.md ./
COPY examples examples
COPY solver solver
COPY app app
RUN uv sync --locked --no-dev --no-editable


FROM $BASE

RUN useradd --uid 10001 --user-group --create-home sliceplan && install -d -m 700 -o sliceplan -g sliceplan /data
COPY --from=build /opt/sliceplan /opt/sliceplan
ENV PATH=/opt/sliceplan/bin:$PATH \
    NUMBA_CACHE_DIR=/home/sliceplan/compiled \
    SLICEPLAN_HOST=:: \
    SLICEPLAN_PORT=8000 \
    SLICEPLAN_DATA_DIR=/data
USER 10001:10001
WORKDIR /home/sliceplan
# The compiled code fits this processor model. On another, a new container compiles it again as it starts.
RUN python -c "from solver.entry import preload; preload()"

EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=3m \
    CMD ["python", "-c", "import http.client, os; port = os.environ['SLICEPLAN_PORT']; api = http.client.HTTPConnection('127.0.0.1', int(port) if port.isdigit() else 8000); api.request('GET', '/readyz'); exit(api.getresponse().status != 200)"]
ENTRYPOINT ["sliceplan"]
CMD ["serve"]
