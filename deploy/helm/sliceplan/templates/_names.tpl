{{/* The release's name in Kubernetes, cut short enough to take a suffix such as -worker. */}}
{{- define "sliceplan.name" -}}
{{- contains "sliceplan" .Release.Name | ternary .Release.Name (printf "%s-sliceplan" .Release.Name) | replace "." "-" | trunc 56 | trimSuffix "-" -}}
{{- end -}}

{{- define "sliceplan.selector" -}}
app.kubernetes.io/name: sliceplan
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "sliceplan.labels" -}}
{{ include "sliceplan.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "sliceplan.image" -}}
{{- $repository := required "Set image.repository to where you pushed the image that the Dockerfile builds." .Values.image.repository -}}
{{- printf "%s:%s" $repository (include "sliceplan.text" (.Values.image.tag | default .Chart.AppVersion)) -}}
{{- end -}}

{{/* A value as it was written. Helm alone would print 1000000 as 1e+06. */}}
{{- define "sliceplan.text" -}}
{{- kindIs "string" . | ternary . (toJson .) -}}
{{- end -}}
