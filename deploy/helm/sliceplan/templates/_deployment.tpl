{{/* The parts that the API's and the workers' Deployments share. Each template takes the chart's root, and `api` or `worker`. */}}

{{/* A Deployment, down to the fields of its pod that both parts have. */}}
{{- define "sliceplan.deployment" -}}
{{- $root := first . -}}
{{- $part := last . -}}
{{- $values := get $root.Values $part -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "sliceplan.name" $root }}-{{ $part }}
  namespace: {{ $root.Release.Namespace | quote }}
  labels:
    {{- include "sliceplan.labels" $root | nindent 4 }}
    app.kubernetes.io/component: {{ $part }}
spec:
  {{- if not (kindIs "invalid" $values.replicas) }}
  replicas: {{ $values.replicas }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "sliceplan.selector" $root | nindent 6 }}
      app.kubernetes.io/component: {{ $part }}
  template:
    metadata:
      labels:
        {{- include "sliceplan.labels" $root | nindent 8 }}
        app.kubernetes.io/component: {{ $part }}
        {{- with $values.podLabels }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      {{- with $values.podAnnotations }}
      annotations: {{ toJson . }}
      {{- end }}
    spec:
      automountServiceAccountToken: false
      # Otherwise a service called sliceplan-… would set variables that look like settings.
      enableServiceLinks: false
      securityContext: {{ toJson $root.Values.podSecurityContext }}
      {{- with $root.Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- range $field := list "nodeSelector" "tolerations" "affinity" }}
      {{- with get $values $field }}
      {{ $field }}: {{ toJson . }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "sliceplan.selector" $root | nindent 14 }}
              app.kubernetes.io/component: {{ $part }}
      volumes:
        - name: tmp
          emptyDir: {}
        {{- if ($root.Values.secrets.authorities).name }}
        - name: sliceplan-authorities
          secret:
            secretName: {{ quote $root.Values.secrets.authorities.name }}
            items: [{key: {{ $root.Values.secrets.authorities.key | default "ca.crt" | quote }}, path: ca.crt}]
        {{- end }}
        {{- if and (eq $part "api") ($root.Values.secrets.clientCertificate).name }}
        - name: sliceplan-client
          secret:
            secretName: {{ quote $root.Values.secrets.clientCertificate.name }}
        {{- end }}
        {{- with $root.Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end -}}

{{/* The fields that both containers have. */}}
{{- define "sliceplan.container" -}}
{{- $root := first . -}}
image: {{ include "sliceplan.image" $root | quote }}
imagePullPolicy: {{ $root.Values.image.pullPolicy }}
securityContext: {{ toJson $root.Values.securityContext }}
resources: {{ toJson (get $root.Values (last .)).resources }}
volumeMounts:
  - name: tmp
    mountPath: /tmp
  {{- /* With a subPath, a renewed certificate would never arrive. */}}
  {{- if ($root.Values.secrets.authorities).name }}
  - {name: sliceplan-authorities, mountPath: /etc/sliceplan/authorities, readOnly: true}
  {{- end }}
  {{- if and (eq (last .) "api") ($root.Values.secrets.clientCertificate).name }}
  - {name: sliceplan-client, mountPath: /etc/sliceplan/client, readOnly: true}
  {{- end }}
  {{- with $root.Values.extraVolumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- range $kind, $probe := pick (get $root.Values (last .)) "startupProbe" "livenessProbe" "readinessProbe" }}
{{ $kind }}: {{ toJson $probe }}
{{- end }}
{{- end -}}
