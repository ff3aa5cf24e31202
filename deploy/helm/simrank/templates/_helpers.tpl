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

{{/* The file for --config. Each command takes from it the keys that it knows. */}}
{{- define "simrank.config" -}}
{{- $_ := required "set flags.brokers to Kafka's HOST:PORT" .Values.flags.brokers -}}
{{- $_ = required "set flags.topic to the topic of edge events" .Values.flags.topic -}}
{{- range $flag, $_ := pick .Values.flags "out" "once" "shards" "listen" -}}
{{- fail (printf "flags.%s: the chart sets this flag itself, from out, mode, sharded.shards and monitoring.port" $flag) -}}
{{- end -}}
{{- $config := deepCopy .Values.flags | merge (dict "out" .Values.out) -}}
{{- range $flag, $_ := .Values.secretFiles -}}
{{- $_ := set $config $flag (printf "/etc/simrank/secrets/%s" $flag) -}}
{{- end -}}
{{- toYaml $config -}}
{{- end -}}
