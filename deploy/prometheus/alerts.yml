# Every API on one store reports the same figures, so each rule takes the maximum over a deployment: a job, with its
# cluster and namespace if it has them. If other labels tell your deployments apart, add them to each `by` and `on`.
#
# A failed scrape ends every series, which would resolve an alert that still holds. So for five minutes a rule goes by
# the last value. A network's rules do so only while no API answers, or a deleted network would linger.
groups:
  - name: sliceplan-networks
    rules:
      - alert: SliceplanSlaBroken
        expr: |
          (
            max by (job, cluster, namespace, network) (sliceplan_plan_meets_sla)
            or last_over_time(max by (job, cluster, namespace, network) (sliceplan_plan_meets_sla)[5m:])
            unless on (job, cluster, namespace) up == 1
          ) == 0
          and max by (job, cluster, namespace, network) (last_over_time(sliceplan_plan_version[5m])) > 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The plan of {{ $labels.network }} does not hold for its traffic."
          runbook: docs/reference/alerts.md#sliceplanslabroken

      - alert: SliceplanNoPlan
        expr: |
          (
            max by (job, cluster, namespace, network) (sliceplan_last_result{status=~"infeasible|unknown"})
            or last_over_time(max by (job, cluster, namespace, network) (sliceplan_last_result{status=~"infeasible|unknown"})[5m:])
            unless on (job, cluster, namespace) up == 1
          ) == 1
          or (
            max by (job, cluster, namespace, network) (sliceplan_plan_version)
            or last_over_time(max by (job, cluster, namespace, network) (sliceplan_plan_version)[5m:])
            unless on (job, cluster, namespace) up == 1
          ) == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "No plan has been found for the last snapshot of {{ $labels.network }}."
          runbook: docs/reference/alerts.md#sliceplannoplan

      # A plan leaves out the traffic of ingresses that are down, so no other rule sees that traffic.
      - alert: SliceplanTrafficLost
        expr: |
          (
            max by (job, cluster, namespace, network) (sliceplan_lost_gbps)
            or last_over_time(max by (job, cluster, namespace, network) (sliceplan_lost_gbps)[5m:])
            unless on (job, cluster, namespace) up == 1
          ) > 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.network }} loses {{ $value | printf "%.4g" }} Gb/s at ingresses that are down.'
          runbook: docs/reference/alerts.md#sliceplantrafficlost

      # Protection is down for a while after each failure, until the next plan restores it.
      - alert: SliceplanFlowsExposed
        expr: |
          (
            max by (job, cluster, namespace, network) (sliceplan_plan_exposed_flows)
            or last_over_time(max by (job, cluster, namespace, network) (sliceplan_plan_exposed_flows)[5m:])
            unless on (job, cluster, namespace) up == 1
          ) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "A single failure can cut {{ $value }} of the protected flows of {{ $labels.network }}."
          runbook: docs/reference/alerts.md#sliceplanflowsexposed

      # A forecast's first peaks are high, and may not fit for a few slots.
      - alert: SliceplanPeaksDoNotFit
        expr: |
          (
            max by (job, cluster, namespace, network) (sliceplan_plan_unreserved_gbps)
            or last_over_time(max by (job, cluster, namespace, network) (sliceplan_plan_unreserved_gbps)[5m:])
            unless on (job, cluster, namespace) up == 1
          ) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: '{{ $value | printf "%.4g" }} Gb/s of the peaks of {{ $labels.network }} does not fit.'
          runbook: docs/reference/alerts.md#sliceplanpeaksdonotfit

      # Fewer than ten breaches may be chance, whatever their share.
      - alert: SliceplanBreachesAboveRisk
        expr: |
          (
            max by (job, cluster, namespace, network, traffic_type) (sliceplan_breach_ratio)
            or last_over_time(max by (job, cluster, namespace, network, traffic_type) (sliceplan_breach_ratio)[5m:])
            unless on (job, cluster, namespace) up == 1
          ) > 1.5 * max by (job, cluster, namespace, network, traffic_type) (last_over_time(sliceplan_breach_risk_ratio[5m]))
          and max by (job, cluster, namespace, network, traffic_type) (last_over_time(sliceplan_breached_flows[5m])) >= 10
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of the {{ $labels.traffic_type }} flows of {{ $labels.network }} outgrow their plans."
          runbook: docs/reference/alerts.md#sliceplanbreachesaboverisk

      # The threshold is three slots of ten minutes. Raise it if your slots are longer.
      - alert: SliceplanTelemetryStale
        expr: |
          (
            max by (job, cluster, namespace, network) (sliceplan_telemetry_age_seconds)
            or last_over_time(max by (job, cluster, namespace, network) (sliceplan_telemetry_age_seconds)[5m:])
            unless on (job, cluster, namespace) up == 1
          ) > 30 * 60
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.network }} has had no telemetry for {{ $value | humanizeDuration }}."
          runbook: docs/reference/alerts.md#sliceplantelemetrystale

      - alert: SliceplanSourceFailing
        expr: |
          (
            max by (job, cluster, namespace, network) (sliceplan_source_up)
            or last_over_time(max by (job, cluster, namespace, network) (sliceplan_source_up)[5m:])
            unless on (job, cluster, namespace) up == 1
          ) == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The traffic of {{ $labels.network }} cannot be pulled."
          runbook: docs/reference/alerts.md#sliceplansourcefailing

      - alert: SliceplanWebhookFailing
        expr: |
          (
            max by (job, cluster, namespace, network, webhook) (sliceplan_webhook_up)
            or last_over_time(max by (job, cluster, namespace, network, webhook) (sliceplan_webhook_up)[5m:])
            unless on (job, cluster, namespace) up == 1
          ) == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "A webhook of {{ $labels.network }} takes no events."
          runbook: docs/reference/alerts.md#sliceplanwebhookfailing

      - alert: SliceplanPlanUnapplied
        expr: |
          (
            max by (job, cluster, namespace, network) (sliceplan_plan_unapplied_seconds)
            or last_over_time(max by (job, cluster, namespace, network) (sliceplan_plan_unapplied_seconds)[5m:])
            unless on (job, cluster, namespace) up == 1
          ) > 15 * 60
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "A plan of {{ $labels.network }} has waited {{ $value | humanizeDuration }} to be applied."
          runbook: docs/reference/alerts.md#sliceplanplanunapplied

  - name: sliceplan-service
    rules:
      # A deployment whose targets are gone keeps its labels for an hour. After that, `absent_over_time` gives those
      # that its selector names. It would give none if it were put around a comparison.
      - alert: SliceplanDown
        expr: |
          max by (job, cluster, namespace) (last_over_time(up{job="sliceplan"}[1h]))
          unless on (job, cluster, namespace) up == 1
          or absent_over_time(up{job="sliceplan"}[1h])
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: No API answers with metrics, so no other alert can fire.
          runbook: docs/reference/alerts.md#sliceplandown

      - alert: SliceplanNoWorker
        expr: last_over_time(max by (job, cluster, namespace) (sliceplan_workers)[5m:]) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No worker is alive, so nothing is being planned.
          runbook: docs/reference/alerts.md#sliceplannoworker

      # A network has at most one job waiting, so an overloaded queue grows only until it has one of each.
      # The rule therefore asks whether it fails to drain.
      - alert: SliceplanQueueGrowing
        expr: |
          last_over_time(max by (job, cluster, namespace) (sum without (line) (sliceplan_queue_due))[5m:])
          > last_over_time(max by (job, cluster, namespace) (sliceplan_workers)[5m:])
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} jobs are due, and the workers are not catching up."
          runbook: docs/reference/alerts.md#sliceplanqueuegrowing

      - alert: SliceplanJobsFailing
        expr: max by (job, cluster, namespace) (increase(sliceplan_jobs_total{outcome="failed"}[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: A job has failed in the last 15 minutes.
          runbook: docs/reference/alerts.md#sliceplanjobsfailing

      - alert: SliceplanStoreFilling
        expr: |
          last_over_time(max by (job, cluster, namespace) (sliceplan_store_used_bytes / sliceplan_store_limit_bytes)[5m:]) > 0.85
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The store uses {{ $value | humanizePercentage }} of its memory."
          runbook: docs/reference/alerts.md#sliceplanstorefilling
