{{- $monitoring := .Values.monitoring }}
{{- $labels := merge (include "simrank.labels" . | fromYaml) $monitoring.labels }}
{{- if and (or $monitoring.podMonitor $monitoring.rules) (ne .Values.mode "continuous") }}
{{- fail "monitoring.podMonitor and monitoring.rules need mode=continuous: Jobs serve no metrics" }}
{{- end }}
{{- if $monitoring.podMonitor }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "simrank.name" . }}
  labels: {{ toJson $labels }}
spec:
  # Makes job="simrank", which the alert rules select.
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      {{- include "simrank.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
{{- end }}
{{- with $monitoring.rules }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "simrank.name" $ }}
  labels: {{ toJson $labels }}
spec:
  {{- nindent 2 . }}
{{- end }}
