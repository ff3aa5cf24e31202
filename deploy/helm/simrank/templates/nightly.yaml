{{- if eq .Values.mode "nightly" }}
{{- $args := list "run" "--once" }}
apiVersion: batch/v1
kind: CronJob
metadata:
  name: {{ include "simrank.name" . }}
  labels:
    {{- include "simrank.labels" . | nindent 4 }}
spec:
  schedule: {{ quote .Values.nightly.schedule }}
  timeZone: {{ quote .Values.nightly.timeZone }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: {{ .Values.jobs.retries }}
      {{- include "simrank.job" (dict "root" . "args" $args) | nindent 6 }}
{{- end }}
