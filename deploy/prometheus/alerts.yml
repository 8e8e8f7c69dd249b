# Every API on one store reports the same figures, so each rule first takes the maximum over instances.
groups:
  - name: sliceplan-networks
    rules:
      - alert: SliceplanSlaBroken
        expr: max without (instance) (sliceplan_plan_meets_sla) == 0 and max without (instance) (sliceplan_plan_version) > 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The plan of {{ $labels.network }} does not hold for its traffic."
          runbook: docs/operations.md#sliceplanslabroken

      - alert: SliceplanNoPlan
        expr: >
          max without (instance, status) (sliceplan_last_result{status=~"infeasible|unknown"}) == 1
          or max without (instance) (sliceplan_plan_version) == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "No plan has been found for the last snapshot of {{ $labels.network }}."
          runbook: docs/operations.md#sliceplannoplan

      # Three slots of ten minutes.
      - alert: SliceplanTelemetryStale
        expr: max without (instance) (sliceplan_telemetry_age_seconds) > 30 * 60
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.network }} has had no telemetry for {{ $value | humanizeDuration }}."
          runbook: docs/operations.md#sliceplantelemetrystale

  - name: sliceplan-service
    rules:
      - alert: SliceplanDown
        expr: absent(up{job="sliceplan"} == 1)
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: No API answers with metrics, so no other alert can fire.
          runbook: docs/operations.md#sliceplandown

      - alert: SliceplanNoWorker
        expr: max without (instance) (sliceplan_workers) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No worker is alive, so nothing is being planned.
          runbook: docs/operations.md#sliceplannoworker

      # A network has at most one job waiting, so an overloaded queue grows only until it has one of each.
      # The rule therefore asks whether it fails to drain.
      - alert: SliceplanQueueGrowing
        expr: sum without (line) (max without (instance) (sliceplan_queue_due)) > max without (instance) (sliceplan_workers)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} jobs are due, and the workers are not catching up."
          runbook: docs/operations.md#sliceplanqueuegrowing

      - alert: SliceplanJobsFailing
        expr: max without (instance) (sum without (kind, outcome) (increase(sliceplan_jobs_total{outcome="failed"}[15m]))) > 0
        labels:
          severity: warning
        annotations:
          summary: A job has failed in the last 15 minutes.
          runbook: docs/operations.md#sliceplanjobsfailing

      - alert: SliceplanStoreFilling
        expr: max without (instance) (sliceplan_store_used_bytes / sliceplan_store_limit_bytes) > 0.85
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The store uses {{ $value | humanizePercentage }} of its memory."
          runbook: docs/operations.md#sliceplanstorefilling
