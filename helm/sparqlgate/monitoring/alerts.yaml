# Alert rules for Prometheus. The chart narrows each matcher on job to its own release.
groups:
  - name: sparqlgate
    rules:
      - alert: SparqlgateDown
        expr: up{job!=""} == 0 and on (namespace, job, instance) last_over_time(sparqlgate_cache_trusted{job!=""}[1d])
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer on its admin port."
      - alert: SparqlgateFailing
        expr: >-
          sum by (namespace, job, dataset) (rate(sparqlgate_requests_failed_total{job!=""}[5m]))
          / sum by (namespace, job, dataset) (rate(sparqlgate_requests_total{job!=""}[5m])) > 0.05
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests get a 5xx status."
          description: If the endpoint's outcomes are fine, the proxy is shedding load; look at the queue.
      - alert: SparqlgateEndpointFailing
        expr: >-
          sum by (namespace, job, dataset) (rate(sparqlgate_upstream_requests_total{job!="", outcome=~"5xx|broken|timeout"}[5m]))
          / sum by (namespace, job, dataset) (rate(sparqlgate_upstream_requests_total{job!=""}[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The endpoint fails {{ $value | humanizePercentage }} of the requests that reach it.
          description: Hits may hide this from clients for now. --stale-if-error makes them last longer.
      - alert: SparqlgateEndpointRefusing
        expr: >-
          sum by (namespace, job, dataset) (rate(sparqlgate_upstream_refusals_total{job!=""}[5m]))
          / sum by (namespace, job, dataset) (rate(sparqlgate_upstream_requests_total{job!=""}[5m])) > 0.9
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The endpoint answers nearly every request with 401, 403 or 404.
          description: Its URL or the proxy's login is probably wrong. The status page says which.
      - alert: SparqlgateLimitingClients
        expr: >-
          sum by (namespace, job, dataset) (rate(sparqlgate_requests_throttled_total{job!=""}[5m]))
          / sum by (namespace, job, dataset) (rate(sparqlgate_requests_total{job!=""}[5m])) > 0.2
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests get status 429."
          description: The status page names the clients. If it names a gateway, check --trusted-proxy.
      - alert: SparqlgateViewsNotKept
        expr: increase(sparqlgate_views_dropped_total{job!="", reason=~"too-large|evicted"}[15m]) > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.instance }} keeps dropping views for want of memory."
          description: Raise --view-memory. The status page has their sizes.
      - alert: SparqlgateQueueing
        expr: min_over_time(sparqlgate_upstream_queued{job!=""}[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Requests on {{ $labels.instance }} keep waiting for their turn at the endpoint.
          description: Raise --upstream-concurrency if the endpoint has room. Behind a load balancer, check --trusted-proxy.
      - alert: SparqlgateRedisDown
        expr: sparqlgate_redis_up{job!=""} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach Redis."
          description: It goes past its cache, so the endpoint takes the whole load.
      - alert: SparqlgateCacheBypassed
        expr: avg_over_time(sparqlgate_cache_trusted{job!=""}[10m]) < 0.8 unless sparqlgate_redis_up{job!=""} == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} often goes past its cache."
          description: Redis comes and goes, or updates keep timing out. The fallbacks say which.
      - alert: SparqlgateSlowHits
        expr: >-
          histogram_quantile(0.95, sum by (namespace, job, le)
          (rate(sparqlgate_request_duration_seconds_bucket{job!="", cache="hit"}[5m]))) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: One hit in twenty takes more than {{ $value | humanizeDuration }}.
          description: Look for CPU throttling, a slow Redis, or large answers to slow clients.
      - alert: SparqlgateShortOfMemory
        expr: >-
          process_resident_memory_bytes{job!=""} / go_gc_gomemlimit_bytes{job!=""} > 0.95
          and sparqlgate_cache_trusted{job!=""}
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} stays at its memory limit."
          description: Lower --cache-memory, or raise the limit.
      - alert: SparqlgateAuditMismatch
        expr: increase(sparqlgate_audit_mismatches_total{job!=""}[1h]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has served an answer that differs from the endpoint's."
          description: The status page and the log have the query. Look for writes that go around the proxy, or for inference under --invalidate touched.
      - alert: SparqlgateVersionQueryFailing
        expr: increase(sparqlgate_version_failures_total{job!=""}[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot see writes that go around the proxy. The log says why."
      - alert: SparqlgatePanicked
        expr: increase(sparqlgate_panics_total{job!=""}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A request on {{ $labels.instance }} met a fault of the proxy itself. The log has the stack.
      - alert: SparqlgateLosingTelemetry
        expr: increase(sparqlgate_telemetry_errors_total{job!=""}[5m]) > 0
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.instance }} cannot export to its collector."
