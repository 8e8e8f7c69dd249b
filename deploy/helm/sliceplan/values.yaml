# docs/how-to/run-on-kubernetes.md leads through an install.

image:
  # Where you pushed the image that the Dockerfile builds. Required.
  repository: ""
  # The chart's appVersion if empty.
  tag: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

# Each is a key of a Secret that you have made. All but redisUrl and token can be left out, by an empty name.
# Only the API gets the tokens. After changing a Secret, run `kubectl rollout restart`; a renewed certificate needs none.
secrets:
  redisUrl: {name: sliceplan, key: redis-url}
  token: {name: sliceplan, key: token}
  readToken: {name: sliceplan, key: read-token}
  # What the API presents to a source or a webhook that asks: a Secret with tls.crt and tls.key, as cert-manager makes.
  clientCertificate: {name: ""}
  # The password of that key, if it is encrypted.
  clientKeyPassword: {name: "", key: password}
  # Private authorities, to be trusted beside the public ones.
  authorities: {name: "", key: ca.crt}

# The only hosts that sources and webhooks may name, each as HOST or HOST:PORT.
outboundHosts: []

# Any other setting, without its SLICEPLAN_, such as `SLOT_SECONDS: 600`. `HOST: 0.0.0.0` keeps the API to IPv4.
# A stopping worker's grace period is DRAIN_SECONDS plus 30 s.
settings: {}

api:
  # For the API and the workers alike, null leaves the number to an autoscaler.
  replicas: 2
  resources:
    requests: {cpu: 250m, memory: 256Mi}
    limits: {memory: 2Gi}
  startupProbe:
    httpGet: {path: /healthz, port: http}
    periodSeconds: 2
    timeoutSeconds: 2
    failureThreshold: 60
  livenessProbe:
    httpGet: {path: /healthz, port: http}
    timeoutSeconds: 10
    failureThreshold: 6
  readinessProbe:
    httpGet: {path: /readyz, port: http}
    periodSeconds: 5
    timeoutSeconds: 5
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}

worker:
  replicas: 2
  resources:
    requests: {cpu: 1, memory: 512Mi}
    # Keep this above the setting SOLVE_MEMORY_MIB (4096), so that sliceplan ends a solve before Kubernetes ends the pod.
    limits: {memory: 5Gi}
  # This check asks the store. As a liveness probe, it would end every running solve whenever the store is down.
  readinessProbe:
    exec:
      command: [sliceplan, worker, --check]
    periodSeconds: 30
    timeoutSeconds: 15
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}

service:
  type: ClusterIP
  port: 8000
  # The API listens on IPv4 and IPv6. If these are empty, the Service has the cluster's first family alone.
  ipFamilyPolicy: ""
  ipFamilies: []
  annotations: {}

# For the Prometheus Operator: a ServiceMonitor, and a PrometheusRule with the alerts.
monitoring:
  enabled: false
  alerts: true
  interval: 15s
  # The labels by which your Prometheus selects both objects, such as `release: kube-prometheus-stack`.
  labels: {}

# These two meet the `restricted` Pod Security Standard. The pods write only to an empty volume at /tmp.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile: {type: RuntimeDefault}

securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities:
    drop: [ALL]

# For both the API and the workers, such as a client certificate for the store.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
