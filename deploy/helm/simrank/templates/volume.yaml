{{- if and (include "simrank.onVolume" .) (not .Values.persistence.existingClaim) }}
{{- if and (eq .Values.mode "sharded") (ne .Values.persistence.accessMode "ReadWriteMany") }}
{{- fail "shards run on several nodes: set out to a bucket's URL, or persistence.accessMode to ReadWriteMany" }}
{{- end }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ include "simrank.name" . }}
  labels:
    {{- include "simrank.labels" . | nindent 4 }}
  annotations:
    # It may hold the only copy of edges that Kafka has already deleted.
    helm.sh/resource-policy: keep
spec:
  accessModes: [{{ .Values.persistence.accessMode }}]
  {{- with .Values.persistence.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ quote .Values.persistence.size }}
{{- end }}
