FROM python:3.11-slim AS build
RUN python -m venv /opt/h2sched
ENV PATH=/opt/h2sched/bin:$PATH
WORKDIR /source
# The dependencies come first, so that a change to the code reuses their layer.
COPY requirements.txt ./
RUN pip install --no-cache-dir -r requirements.txt
COPY . ./
RUN pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home h2sched && install -d -o h2sched /data
COPY --from=build /opt/h2sched /opt/h2sched
ENV PATH=/opt/h2sched/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
# Without H2SCHED_DATABASE_URL the ledger is the SQLite file /data/h2sched.db.
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=8); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["h2sched", "serve", "--host", "0.0.0.0", "--port", "8000"]
