{{- if eq .Values.mode "continuous" }}
{{- $args := list "run" (printf "--listen=:%v" .Values.monitoring.port) }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "simrank.name" . }}
  labels:
    {{- include "simrank.labels" . | nindent 4 }}
spec:
  # One writer: the old pod stops before the new one starts.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      {{- include "simrank.selector" . | nindent 6 }}
  template:
    {{- include "simrank.pod" (dict "root" . "args" $args) | nindent 4 }}
{{- end }}
