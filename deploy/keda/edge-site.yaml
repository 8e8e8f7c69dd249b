# Scales the workload at one edge site to the compute that sliceplan plans for it. docs/how-to/run-on-kubernetes.md explains.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: kagran
spec:
  scaleTargetRef:
    name: user-plane-kagran # The site's Deployment.
  minReplicaCount: 0
  maxReplicaCount: 8 # The site's highest level, over the threshold.
  pollingInterval: 15
  # Pods come at once, and go five minutes after the plan has lowered the site, so that its flows can leave first.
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
        query: max(sliceplan_plan_node_capacity_gbps{network="demo", node="kagran"})
        threshold: "0.5" # The Gb/s that one pod serves.
        # With no series, keep the pods. KEDA would otherwise take that for 0, and switch the site off.
        ignoreNullValues: "false"
