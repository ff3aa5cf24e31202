apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "simrank.name" . }}
  labels:
    {{- include "simrank.labels" . | nindent 4 }}
data:
  simrank.yaml: |
    {{- include "simrank.config" . | nindent 4 }}
