# Alerts for Gradebox. Scrape /metrics as the job `gradebox`, with one of api_keys as the Bearer
# token, and list this file under rule_files.
groups:
  - name: gradebox
    rules:
      - alert: GradeboxDown
        expr: up{job="gradebox"} == 0 or absent(up{job="gradebox"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: Gradebox does not answer.}
      - alert: GradeboxUnhealthy
        expr: gradebox_healthy == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: A task posted now would not be graded. /health says why.}
      - alert: GradeboxOutOfService
        expr: gradebox_workers_out_of_service + gradebox_images_out_of_service > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: A worker or an image is out of service. See /health/detailed.}
      - alert: GradeboxSandboxErrors
        expr: increase(gradebox_results_total{reason="sandbox_error"}[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: A task got no verdict. Its vm_log has the cause.}
      - alert: GradeboxQueueIsSlow
        expr: gradebox_queue_wait_seconds > 900
        for: 5m
        labels: {severity: warning}
        annotations: {summary: Tasks wait for more than 15 minutes.}
      - alert: GradeboxDeliveriesAreStuck
        expr: >-
          min_over_time(gradebox_deliveries_pending[15m]) > 0
          and on (job, instance) increase(gradebox_delivery_attempts_total{outcome="retried"}[15m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: A receiver keeps refusing results.}
      - alert: GradeboxDeliveryFailed
        expr: increase(gradebox_delivery_attempts_total{outcome="failed"}[1h]) > 0
        labels: {severity: warning}
        annotations: {summary: A result was given up on. /deliveries.json lists it.}
      - alert: GradeboxStoreIsFilling
        expr: gradebox_storage_kept_bytes / gradebox_storage_limit_bytes > 0.8
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Waiting and undelivered work fills most of storage_size.}
