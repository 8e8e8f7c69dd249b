{{/* What the API and the workers are both given. */}}
{{- define "sliceplan.environment" -}}
{{- $elsewhere := dict "REDIS_URL" "secrets.redisUrl" "TOKEN" "secrets.token" "READ_TOKEN" "secrets.readToken" "OUTBOUND_HOSTS" "outboundHosts" "PORT" "service.port" "OUTBOUND_KEY_PASSWORD" "secrets.clientKeyPassword" -}}
{{ include "sliceplan.secret" (list "REDIS_URL" .Values.secrets.redisUrl) }}
{{- /* Where the solver is compiled to, on a processor that the image's copy does not fit. */}}
- name: XDG_CACHE_HOME
  value: /tmp
{{- with .Values.outboundHosts }}
- name: SLICEPLAN_OUTBOUND_HOSTS
  value: {{ join "," . | quote }}
{{- end }}
{{- if (.Values.secrets.authorities).name }}
- name: SSL_CERT_FILE
  value: /etc/sliceplan/authorities/ca.crt
{{- end }}
{{- range $name, $value := .Values.settings }}
{{- if or (hasPrefix "SLICEPLAN_" $name) (not (regexMatch "^[A-Z0-9_]+$" $name)) }}
{{- fail (printf "settings.%s: write the name in capitals and without SLICEPLAN_, such as SLOT_SECONDS." $name) }}
{{- else if hasKey $elsewhere $name }}
{{- fail (printf "settings.%s: set %s instead." $name (get $elsewhere $name)) }}
{{- else if and (eq $name "HOST") (regexMatch `^(localhost|127\..*|\[?::1\]?)$` (toString $value)) }}
{{- fail "settings.HOST: no probe or Service reaches a pod's loopback. Leave it out, or give \"::\" or 0.0.0.0." }}
{{- end }}
- name: SLICEPLAN_{{ $name }}
  value: {{ include "sliceplan.text" $value | quote }}
{{- end }}
{{- with .Values.extraEnv }}
{{ toYaml . }}
{{- end }}
{{- end -}}

{{/* Takes a setting's name, and an entry of `secrets`. */}}
{{- define "sliceplan.secret" -}}
- name: SLICEPLAN_{{ first . }}
  valueFrom:
    secretKeyRef:
      name: {{ required (printf "Under `secrets`, name the Secret that holds SLICEPLAN_%s." (first .)) (last .).name | quote }}
      key: {{ (last .).key | quote }}
{{- end -}}
