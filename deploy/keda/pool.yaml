# Scales one traffic type's workload at one site to the pool that sliceplan plans for it. docs/how-to/run-on-kubernetes.md explains.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: video-cloud
spec:
  scaleTargetRef:
    name: video # The type's Deployment at that site.
  minReplicaCount: 0
  maxReplicaCount: 32 # The site's highest level, over the threshold.
  pollingInterval: 15
  # Pods come at once, and go five minutes after the plan has lowered the pool, so that its flows can leave first.
  cooldownPeriod: 300
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown:
          stabilizationWindowSeconds: 300
  triggers:
    - type: prometheus
      metricType: AverageValue
      metadata:
        serverAddress: http://prometheus-operated.monitoring:9090
        # Every API reports the same value, so `max`, never `sum`.
        query: max(sliceplan_plan_pool_gbps{network="demo", node="cloud", traffic_type="video"})
        threshold: "2" # The Gb/s of compute that one pod has.
        # With no series, keep the pods. KEDA would otherwise take that for 0, and switch the pool off.
        ignoreNullValues: "false"
