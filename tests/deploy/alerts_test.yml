# For `promtool test rules`.
rule_files:
  - ../../deploy/prometheus/alerts.yml

tests:
  - name: a breach that replanning mends is quiet, and one that lasts fires once for two APIs
    interval: 1m
    input_series:
      - {series: 'sliceplan_plan_meets_sla{network="city",instance="a"}', values: 1 0 0 1 0x5 1}
      - {series: 'sliceplan_plan_meets_sla{network="city",instance="b"}', values: 1 0 0 1 0x5 1}
      - {series: 'sliceplan_plan_version{network="city",instance="a"}', values: 3x10}
      - {series: 'sliceplan_plan_meets_sla{network="new",instance="a"}', values: 0x10}
      - {series: 'sliceplan_plan_version{network="new",instance="a"}', values: 0x10}
    alert_rule_test:
      - {alertname: SliceplanSlaBroken, eval_time: 2m}
      - alertname: SliceplanSlaBroken
        eval_time: 6m
        exp_alerts:
          - exp_labels: {network: city, severity: critical}
            exp_annotations:
              summary: The plan of city does not hold for its traffic.
              runbook: docs/reference/alerts.md#sliceplanslabroken
      - {alertname: SliceplanSlaBroken, eval_time: 10m}

  - name: no plan fires whether or not that is proven, and for a network that never had one
    interval: 1m
    input_series:
      - {series: 'sliceplan_last_result{network="city",status="infeasible"}', values: 1x2 0x7}
      - {series: 'sliceplan_last_result{network="city",status="unknown"}', values: 0x2 1x3 0x3}
      - {series: 'sliceplan_plan_version{network="city"}', values: 3x10}
      - {series: 'sliceplan_last_result{network="shedding",status="partial"}', values: 1x10}
      - {series: 'sliceplan_plan_version{network="new"}', values: 0x6 1x3}
    alert_rule_test:
      - {alertname: SliceplanNoPlan, eval_time: 4m}
      - alertname: SliceplanNoPlan
        eval_time: 6m
        exp_alerts:
          - exp_labels: {network: city, severity: critical}
            exp_annotations:
              summary: No plan has been found for the last snapshot of city.
              runbook: docs/reference/alerts.md#sliceplannoplan
          - exp_labels: {network: new, severity: critical}
            exp_annotations:
              summary: No plan has been found for the last snapshot of new.
              runbook: docs/reference/alerts.md#sliceplannoplan
      - {alertname: SliceplanNoPlan, eval_time: 8m}

  - name: breaches well above the risk fire, but not a few of them, nor a share that is just above it
    interval: 1m
    input_series:
      - {series: 'sliceplan_breach_ratio{network="city",traffic_type="video"}', values: 0.02x40 0.008x10}
      - {series: 'sliceplan_breach_risk_ratio{network="city",traffic_type="video"}', values: 0.01x51}
      - {series: 'sliceplan_breached_flows{network="city",traffic_type="video"}', values: 80x51}
      - {series: 'sliceplan_breach_ratio{network="city",traffic_type="rare"}', values: 0.2x51}
      - {series: 'sliceplan_breach_risk_ratio{network="city",traffic_type="rare"}', values: 0.01x51}
      - {series: 'sliceplan_breached_flows{network="city",traffic_type="rare"}', values: 2x51}
      - {series: 'sliceplan_breach_ratio{network="city",traffic_type="lax"}', values: 0.06x51}
      - {series: 'sliceplan_breach_risk_ratio{network="city",traffic_type="lax"}', values: 0.05x51}
      - {series: 'sliceplan_breached_flows{network="city",traffic_type="lax"}', values: 300x51}
      - {series: 'up{instance="a"}', values: 1x51}
    alert_rule_test:
      - {alertname: SliceplanBreachesAboveRisk, eval_time: 29m}
      - alertname: SliceplanBreachesAboveRisk
        eval_time: 35m
        exp_alerts:
          - exp_labels: {network: city, traffic_type: video, severity: warning}
            exp_annotations:
              summary: 2% of the video flows of city outgrow their plans.
              runbook: docs/reference/alerts.md#sliceplanbreachesaboverisk
      - {alertname: SliceplanBreachesAboveRisk, eval_time: 43m}

  - name: an ingress that restarts is quiet, and one that stays down fires through a failed scrape
    interval: 1m
    input_series:
      - {series: 'sliceplan_lost_gbps{network="city",pod="a"}', values: 0 2.5 0 2.5x2 stale 2.5 0}
      - {series: 'sliceplan_lost_gbps{network="city",pod="b"}', values: 0 2.5 0 2.5x2 stale 2.5 0}
    alert_rule_test:
      - {alertname: SliceplanTrafficLost, eval_time: 4m}
      - alertname: SliceplanTrafficLost
        eval_time: 6m
        exp_alerts:
          - exp_labels: {network: city, severity: warning}
            exp_annotations:
              summary: city loses 2.5 Gb/s at ingresses that are down.
              runbook: docs/reference/alerts.md#sliceplantrafficlost
      - {alertname: SliceplanTrafficLost, eval_time: 8m}

  - name: protection that the next plan restores is quiet, and exposure that lasts fires
    interval: 1m
    input_series:
      - {series: 'sliceplan_plan_exposed_flows{network="city"}', values: 0 40x9 0 3x20 0}
      - {series: 'up{instance="a"}', values: 1x35}
    alert_rule_test:
      - {alertname: SliceplanFlowsExposed, eval_time: 20m}
      - alertname: SliceplanFlowsExposed
        eval_time: 28m
        exp_alerts:
          - exp_labels: {network: city, severity: warning}
            exp_annotations:
              summary: A single failure can cut 3 of the protected flows of city.
              runbook: docs/reference/alerts.md#sliceplanflowsexposed
      - {alertname: SliceplanFlowsExposed, eval_time: 33m}

  - name: peaks that do not fit for two slots are quiet, and those that go on not fitting fire
    interval: 1m
    input_series:
      - {series: 'sliceplan_plan_unreserved_gbps{network="city"}', values: 8x19 0 1.5x35 0}
      - {series: 'up{instance="a"}', values: 1x60}
    alert_rule_test:
      - {alertname: SliceplanPeaksDoNotFit, eval_time: 45m}
      - alertname: SliceplanPeaksDoNotFit
        eval_time: 54m
        exp_alerts:
          - exp_labels: {network: city, severity: warning}
            exp_annotations:
              summary: 1.5 Gb/s of the peaks of city does not fit.
              runbook: docs/reference/alerts.md#sliceplanpeaksdonotfit
      - {alertname: SliceplanPeaksDoNotFit, eval_time: 58m}

  - name: telemetry is stale after three missed slots
    interval: 1m
    input_series:
      - {series: 'sliceplan_telemetry_age_seconds{network="city"}', values: 0+60x35 0}
    alert_rule_test:
      - {alertname: SliceplanTelemetryStale, eval_time: 30m}
      - alertname: SliceplanTelemetryStale
        eval_time: 35m
        exp_alerts:
          - exp_labels: {network: city, severity: warning}
            exp_annotations:
              summary: city has had no telemetry for 35m 0s.
              runbook: docs/reference/alerts.md#sliceplantelemetrystale
      - {alertname: SliceplanTelemetryStale, eval_time: 36m}

  - name: the service is down only when every API is
    interval: 1m
    input_series:
      - {series: 'up{job="sliceplan",instance="a"}', values: 0x10}
      - {series: 'up{job="sliceplan",instance="b"}', values: 1x4 0x5}
    alert_rule_test:
      - {alertname: SliceplanDown, eval_time: 4m}
      - alertname: SliceplanDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: sliceplan, severity: critical}
            exp_annotations: &down
              summary: No API answers with metrics, so no other alert can fire.
              runbook: docs/reference/alerts.md#sliceplandown

  - name: a deployment that is down or gone is named by its labels, beside one that is up
    interval: 1m
    input_series:
      - {series: 'up{job="sliceplan",cluster="east",namespace="sound",instance="a"}', values: 1x10}
      - {series: 'up{job="sliceplan",cluster="east",namespace="failing",instance="b"}', values: 1 0x9}
      - {series: 'up{job="sliceplan",cluster="west",namespace="gone",instance="c"}', values: 1 stale}
    alert_rule_test:
      - alertname: SliceplanDown
        eval_time: 9m
        exp_alerts:
          - {exp_labels: {job: sliceplan, cluster: east, namespace: failing, severity: critical}, exp_annotations: *down}
          - {exp_labels: {job: sliceplan, cluster: west, namespace: gone, severity: critical}, exp_annotations: *down}

  - name: a worker that restarts is quiet, and none for two minutes fires
    interval: 1m
    input_series:
      - {series: sliceplan_workers, values: 2 0 0 1 0x5}
    alert_rule_test:
      - {alertname: SliceplanNoWorker, eval_time: 2m}
      - alertname: SliceplanNoWorker
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No worker is alive, so nothing is being planned.
              runbook: docs/reference/alerts.md#sliceplannoworker

  - name: a queue that drains in each slot is quiet, and one that does not fires
    interval: 1m
    input_series:
      - {series: 'sliceplan_workers{instance="a"}', values: 2x40}
      - {series: 'sliceplan_queue_due{line="plan",instance="a"}', values: 40-5x8 0 40-5x8 0 10+1x20}
      - {series: 'sliceplan_queue_due{line="plan",instance="b"}', values: 40-5x8 0 40-5x8 0 10+1x20}
      - {series: 'sliceplan_queue_due{line="what-if",instance="a"}', values: 1x40}
    alert_rule_test:
      - {alertname: SliceplanQueueGrowing, eval_time: 15m}
      - alertname: SliceplanQueueGrowing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: 21 jobs are due, and the workers are not catching up.
              runbook: docs/reference/alerts.md#sliceplanqueuegrowing

  - name: the first failed job fires for a quarter of an hour
    interval: 1m
    input_series:
      - {series: 'sliceplan_jobs_total{kind="telemetry",outcome="failed"}', values: 0x4 1x20}
      - {series: 'sliceplan_jobs_total{kind="telemetry",outcome="done"}', values: 0+5x25}
    alert_rule_test:
      - {alertname: SliceplanJobsFailing, eval_time: 4m}
      - alertname: SliceplanJobsFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A job has failed in the last 15 minutes.
              runbook: docs/reference/alerts.md#sliceplanjobsfailing
      - {alertname: SliceplanJobsFailing, eval_time: 22m}

  - name: the store warns before it is full
    interval: 1m
    input_series:
      - {series: sliceplan_store_used_bytes, values: 80x9 90x10}
      - {series: sliceplan_store_limit_bytes, values: 100x20}
    alert_rule_test:
      - {alertname: SliceplanStoreFilling, eval_time: 9m}
      - alertname: SliceplanStoreFilling
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The store uses 90% of its memory.
              runbook: docs/reference/alerts.md#sliceplanstorefilling

  - name: failed scrapes neither delay nor resolve an alert, and two pods raise it once
    interval: 1m
    input_series:
      - {series: 'up{job="sliceplan",instance="a",pod="api-a"}', values: 1 0 1x9 0 0 1}
      - {series: 'up{job="sliceplan",instance="b",pod="api-b"}', values: 1 0 1x9 0 0 1}
      - {series: 'sliceplan_plan_meets_sla{network="city",job="sliceplan",instance="a",pod="api-a"}', values: 0 stale 0x9 stale _ 0}
      - {series: 'sliceplan_plan_meets_sla{network="city",job="sliceplan",instance="b",pod="api-b"}', values: 0 stale 0x9 stale _ 0}
      - {series: 'sliceplan_plan_version{network="city",job="sliceplan",instance="a",pod="api-a"}', values: 3 stale 3x9 stale _ 3}
      - {series: 'sliceplan_plan_version{network="city",job="sliceplan",instance="b",pod="api-b"}', values: 3 stale 3x9 stale _ 3}
      - {series: 'sliceplan_last_result{network="city",status="unknown",job="sliceplan",instance="a",pod="api-a"}', values: 1 stale 1x9 stale _ 1}
      - {series: 'sliceplan_last_result{network="city",status="unknown",job="sliceplan",instance="b",pod="api-b"}', values: 1 stale 1x9 stale _ 1}
      - {series: 'sliceplan_telemetry_age_seconds{network="city",job="sliceplan",instance="a",pod="api-a"}', values: 3600 stale 3600x9 stale _ 3600}
      - {series: 'sliceplan_telemetry_age_seconds{network="city",job="sliceplan",instance="b",pod="api-b"}', values: 3600 stale 3600x9 stale _ 3600}
      - {series: 'sliceplan_workers{job="sliceplan",instance="a",pod="api-a"}', values: 0 stale 0x9 stale _ 0}
      - {series: 'sliceplan_workers{job="sliceplan",instance="b",pod="api-b"}', values: 0 stale 0x9 stale _ 0}
      - {series: 'sliceplan_queue_due{line="plan",job="sliceplan",instance="a",pod="api-a"}', values: 4 stale 4x9 stale _ 4}
      - {series: 'sliceplan_queue_due{line="plan",job="sliceplan",instance="b",pod="api-b"}', values: 4 stale 4x9 stale _ 4}
      - {series: 'sliceplan_store_used_bytes{job="sliceplan",instance="a",pod="api-a"}', values: 90 stale 90x9 stale _ 90}
      - {series: 'sliceplan_store_used_bytes{job="sliceplan",instance="b",pod="api-b"}', values: 90 stale 90x9 stale _ 90}
      - {series: 'sliceplan_store_limit_bytes{job="sliceplan",instance="a",pod="api-a"}', values: 100 stale 100x9 stale _ 100}
      - {series: 'sliceplan_store_limit_bytes{job="sliceplan",instance="b",pod="api-b"}', values: 100 stale 100x9 stale _ 100}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing", alertname!="SliceplanDown"}[1h])
        eval_time: 14m
        exp_samples:
          - {labels: '{alertname="SliceplanSlaBroken",alertstate="firing",job="sliceplan",network="city",severity="critical"}', value: 13}
          - {labels: '{alertname="SliceplanNoPlan",alertstate="firing",job="sliceplan",network="city",severity="critical"}', value: 10}
          - {labels: '{alertname="SliceplanTelemetryStale",alertstate="firing",job="sliceplan",network="city",severity="warning"}', value: 14}
          - {labels: '{alertname="SliceplanNoWorker",alertstate="firing",job="sliceplan",severity="critical"}', value: 13}
          - {labels: '{alertname="SliceplanQueueGrowing",alertstate="firing",job="sliceplan",severity="warning"}', value: 5}
          - {labels: '{alertname="SliceplanStoreFilling",alertstate="firing",job="sliceplan",severity="warning"}', value: 10}

  - name: a deleted network's alert ends at once, and what a dead API last said counts for nothing
    interval: 1m
    input_series:
      - {series: 'up{job="sliceplan",instance="a",pod="api-a"}', values: 1 0x9}
      - {series: 'up{job="sliceplan",instance="b",pod="api-b"}', values: 1x3 0 1x5}
      - {series: 'sliceplan_plan_meets_sla{network="city",job="sliceplan",instance="a",pod="api-a"}', values: 1 stale}
      - {series: 'sliceplan_plan_meets_sla{network="city",job="sliceplan",instance="b",pod="api-b"}', values: 1 0x2 stale 0x1 stale}
      - {series: 'sliceplan_plan_version{network="city",job="sliceplan",instance="a",pod="api-a"}', values: 3 stale}
      - {series: 'sliceplan_plan_version{network="city",job="sliceplan",instance="b",pod="api-b"}', values: 3x3 stale 3x1 stale}
    promql_expr_test:
      - expr: sum(count_over_time(ALERTS{alertstate="firing", alertname="SliceplanSlaBroken"}[1h]))
        eval_time: 10m
        exp_samples:
          - {labels: '{}', value: 4}

  - name: workers in one namespace do not hide that another has none
    interval: 1m
    input_series:
      - {series: 'sliceplan_workers{namespace="staging"}', values: 2x5}
      - {series: 'sliceplan_workers{namespace="live"}', values: 0x5}
    alert_rule_test:
      - alertname: SliceplanNoWorker
        eval_time: 3m
        exp_alerts:
          - exp_labels: {namespace: live, severity: critical}
            exp_annotations:
              summary: No worker is alive, so nothing is being planned.
              runbook: docs/reference/alerts.md#sliceplannoworker

  - name: a pull or a delivery that fails once is quiet, and one that keeps failing fires
    interval: 1m
    input_series:
      - {series: 'up{job="sliceplan"}', values: 1x14}
      - {series: 'sliceplan_source_up{job="sliceplan",network="city"}', values: 1 0 1 0x7 1x3}
      - {series: 'sliceplan_webhook_up{job="sliceplan",network="city",webhook="a"}', values: 1 0 1 0x7 stale}
      - {series: 'sliceplan_webhook_up{job="sliceplan",network="city",webhook="b"}', values: 1x14}
    alert_rule_test:
      - {alertname: SliceplanSourceFailing, eval_time: 7m}
      - {alertname: SliceplanWebhookFailing, eval_time: 7m}
      - alertname: SliceplanSourceFailing
        eval_time: 9m
        exp_alerts:
          - exp_labels: {job: sliceplan, network: city, severity: warning}
            exp_annotations:
              summary: The traffic of city cannot be pulled.
              runbook: docs/reference/alerts.md#sliceplansourcefailing
      - alertname: SliceplanWebhookFailing
        eval_time: 9m
        exp_alerts:
          - exp_labels: {job: sliceplan, network: city, webhook: a, severity: warning}
            exp_annotations:
              summary: A webhook of city takes no events.
              runbook: docs/reference/alerts.md#sliceplanwebhookfailing
      - {alertname: SliceplanSourceFailing, eval_time: 12m}
      - {alertname: SliceplanWebhookFailing, eval_time: 12m}

  - name: a controller that is always one version behind is quiet, and one that has stopped fires
    interval: 1m
    input_series:
      - {series: 'sliceplan_plan_unapplied_seconds{network="busy"}', values: 30x22}
      - {series: 'sliceplan_plan_unapplied_seconds{network="city"}', values: 0+60x20 0 0}
    alert_rule_test:
      - {alertname: SliceplanPlanUnapplied, eval_time: 15m}
      - alertname: SliceplanPlanUnapplied
        eval_time: 18m
        exp_alerts:
          - exp_labels: {network: city, severity: warning}
            exp_annotations:
              summary: A plan of city has waited 18m 0s to be applied.
              runbook: docs/reference/alerts.md#sliceplanplanunapplied
      - {alertname: SliceplanPlanUnapplied, eval_time: 22m}
