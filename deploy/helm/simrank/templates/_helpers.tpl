{{/* Short enough for a CronJob's name, and for a Job's with its suffix. */}}
{{- define "simrank.name" -}}
{{- $name := contains "simrank" .Release.Name | ternary .Release.Name (printf "%s-simrank" .Release.Name) -}}
{{- if gt (len $name) 50 -}}
{{- printf "%s-%s" (trunc 41 $name) (sha256sum $name | trunc 8) -}}
{{- else -}}
{{- $name -}}
{{- end -}}
{{- end -}}

{{- define "simrank.selector" -}}
app.kubernetes.io/name: simrank
app.kubernetes.io/instance: {{ quote .Release.Name }}
{{- end -}}

{{- define "simrank.labels" -}}
{{ include "simrank.selector" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ .Chart.Name }}-{{ .Chart.Version }}
{{- end -}}

{{/* Not empty when generations go to the volume. */}}
{{- define "simrank.onVolume" -}}
{{- if hasPrefix "/" .Values.out }}true{{ end -}}
{{- end -}}

{{/* One argument as a list item. Kubernetes would expand $(NAME) in it, unless each $ is doubled. */}}
{{- define "simrank.arg" }}
- {{ replace "$" "$$" . | toJson }}
{{- end -}}

{{/* The user's flags. Numbers go through JSON, which does not write a million as 1e+06. */}}
{{- define "simrank.flags" -}}
{{- range $flag, $values := .Values.flags -}}
{{- if has $flag (list "out" "once" "shards" "listen") -}}
{{- fail (printf "flags.%s: the chart sets this flag itself; see out, mode, sharded.shards and monitoring.port" $flag) -}}
{{- end -}}
{{- range kindIs "slice" $values | ternary $values (list $values) -}}
{{- include "simrank.arg" (printf "--%s=%s" $flag (kindIs "string" . | ternary . (toJson .))) -}}
{{- end -}}
{{- end -}}
{{- range $flag, $_ := .Values.secretFiles }}
- --{{ $flag }}=/etc/simrank/secrets/{{ $flag }}
{{- end -}}
{{- end -}}

{{- define "simrank.run" -}}
{{- $_ := required "set flags.brokers to Kafka's HOST:PORT" .Values.flags.brokers -}}
{{- $_ = required "set flags.topic to the topic of edge events" .Values.flags.topic -}}
- run
{{- include "simrank.arg" (printf "--out=%s" .Values.out) -}}
{{- include "simrank.flags" . -}}
{{- end -}}
