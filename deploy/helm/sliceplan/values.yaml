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
secrets:
  redisUrl: {name: sliceplan, key: redis-url}
  token: {name: sliceplan, key: token}
  readToken: {name: sliceplan, key: read-token}
  # What the API presents to a source or a webhook that asks: a Secret with tls.crt and tls.key, as cert-manager makes.
  clientCertificate: {name: ""}
  clientKeyPassword: {name: "", key: password}
  # Private authorities, to be trusted beside the public ones.
  authorities: {name: "", key: ca.crt}

# The only hosts that sources and webhooks may name, each as HOST or HOST:PORT.
outboundHosts: []

# Any other setting, without its SLICEPLAN_, such as `SLOT_SECONDS: 600`.
settings: {}

api:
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
  # It asks the store, so as a liveness probe it would end every running solve in an outage.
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
  # Those that your Prometheus selects them by, such as `release: kube-prometheus-stack`.
  labels: {}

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
