{{ include "sliceplan.deployment" (list . "api") }}
      containers:
        - name: api
          args: [api]
          {{- include "sliceplan.container" (list . "api") | nindent 10 }}
          ports:
            - name: http
              containerPort: 8000
          # Requests still arrive until every node has heard that the pod is going.
          lifecycle:
            preStop:
              exec:
                command: [sleep, "5"]
          env:
            {{- include "sliceplan.secret" (list "TOKEN" .Values.secrets.token) | nindent 12 }}
            {{- if (.Values.secrets.readToken).name }}
            {{- include "sliceplan.secret" (list "READ_TOKEN" .Values.secrets.readToken) | nindent 12 }}
            {{- end }}
            {{- if (.Values.secrets.clientCertificate).name }}
            - {name: SLICEPLAN_OUTBOUND_CERT_FILE, value: /etc/sliceplan/client/tls.crt}
            - {name: SLICEPLAN_OUTBOUND_KEY_FILE, value: /etc/sliceplan/client/tls.key}
            {{- end }}
            {{- if (.Values.secrets.clientKeyPassword).name }}
            {{- include "sliceplan.secret" (list "OUTBOUND_KEY_PASSWORD" .Values.secrets.clientKeyPassword) | nindent 12 }}
            {{- end }}
            {{- include "sliceplan.environment" . | nindent 12 }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "sliceplan.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "sliceplan.labels" . | nindent 4 }}
  {{- with .Values.service.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  {{- with .Values.service.ipFamilyPolicy }}
  ipFamilyPolicy: {{ . }}
  {{- end }}
  {{- with .Values.service.ipFamilies }}
  ipFamilies: {{ toJson . }}
  {{- end }}
  selector:
    {{- include "sliceplan.selector" . | nindent 4 }}
    app.kubernetes.io/component: api
  ports:
    - name: http
      port: {{ .Values.service.port }}
      targetPort: http
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "sliceplan.name" . }}-api
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "sliceplan.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  # No API is ready while the store is down, which must not hold up the draining of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "sliceplan.selector" . | nindent 6 }}
      app.kubernetes.io/component: api
