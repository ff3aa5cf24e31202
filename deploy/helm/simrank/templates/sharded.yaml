{{- if eq .Values.mode "sharded" }}
{{- /* Kubernetes expands $(NAME) in arguments, unless the $ is doubled. */}}
{{- $out := replace "$" "$$" .Values.out }}
{{- $steps := list
  (dict "name" "stage" "args" (list "run" "--once" (printf "--shards=%v" .Values.sharded.shards)))
  (dict "name" "shard" "args" (list "shard" $out "$(JOB_COMPLETION_INDEX)") "resources" .Values.sharded.resources)
  (dict "name" "commit" "args" (list "commit" $out))
}}
{{- range $order, $step := $steps }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ include "simrank.name" $ }}-{{ $step.name }}
  labels:
    {{- include "simrank.labels" $ | nindent 4 }}
  annotations:
    # Helm runs hooks by weight, waits for each Job, and stops at the first that fails.
    helm.sh/hook: post-install,post-upgrade
    helm.sh/hook-weight: {{ quote $order }}
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  {{- if eq $step.name "shard" }}
  completionMode: Indexed
  completions: {{ $.Values.sharded.shards }}
  parallelism: {{ $.Values.sharded.parallelism }}
  backoffLimitPerIndex: {{ $.Values.jobs.retries }}
  maxFailedIndexes: 0
  {{- else }}
  backoffLimit: {{ $.Values.jobs.retries }}
  {{- end }}
  {{- include "simrank.job" (set $step "root" $) | nindent 2 }}
{{- end }}
{{- end }}
