{{/* A pod template. It takes root, args and, optionally, resources. */}}
{{- define "simrank.pod" -}}
{{- $values := .root.Values -}}
{{- $continuous := eq $values.mode "continuous" -}}
metadata:
  labels:
    {{- merge (include "simrank.labels" .root | fromYaml) $values.podLabels | toYaml | nindent 4 }}
  annotations:
    # Replaces the pod when a flag changes.
    checksum/config: {{ include "simrank.config" .root | sha256sum }}
    {{- with $values.podAnnotations }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  restartPolicy: {{ $continuous | ternary "Always" "Never" }}
  # A Service named simrank would set SIMRANK_* variables, which are read as flags.
  enableServiceLinks: false
  automountServiceAccountToken: false
  terminationGracePeriodSeconds: 15
  securityContext: {{ toJson $values.podSecurityContext }}
  {{- range $key, $value := pick $values "serviceAccountName" "imagePullSecrets" "nodeSelector" "tolerations" "affinity" }}
  {{- with $value }}
  {{ $key }}: {{ toJson . }}
  {{- end }}
  {{- end }}
  containers:
    - name: simrank
      image: {{ printf "%s:%s" $values.image.repository (default .root.Chart.AppVersion $values.image.tag) | quote }}
      imagePullPolicy: {{ $values.image.pullPolicy }}
      args: {{ append .args "--config=/etc/simrank/config/simrank.yaml" | toJson }}
      env: {{ toJson $values.env }}
      envFrom: {{ toJson $values.envFrom }}
      resources: {{ default $values.resources .resources | toJson }}
      terminationMessagePolicy: FallbackToLogsOnError
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: {drop: [ALL]}
      {{- if $continuous }}
      ports:
        - {name: metrics, containerPort: {{ $values.monitoring.port }}}
      # A rebuild keeps every core busy, so the probes are patient.
      livenessProbe:
        httpGet: {path: /healthz, port: metrics}
        periodSeconds: 20
        timeoutSeconds: 10
        failureThreshold: 6
      readinessProbe:
        httpGet: {path: /readyz, port: metrics}
        periodSeconds: 10
        timeoutSeconds: 5
      {{- end }}
      volumeMounts:
        - {name: config, mountPath: /etc/simrank/config, readOnly: true}
        - {name: tmp, mountPath: /tmp}
        {{- if include "simrank.onVolume" .root }}
        - {name: data, mountPath: /data}
        {{- end }}
        {{- if $values.secretFiles }}
        - {name: secrets, mountPath: /etc/simrank/secrets, readOnly: true}
        {{- end }}
  volumes:
    - name: config
      configMap:
        name: {{ include "simrank.name" .root }}
    - name: tmp
      emptyDir: {}
    {{- if include "simrank.onVolume" .root }}
    - name: data
      persistentVolumeClaim:
        claimName: {{ default (include "simrank.name" .root) $values.persistence.existingClaim | quote }}
    {{- end }}
    {{- with $values.secretFiles }}
    - name: secrets
      projected:
        sources:
          {{- range $flag, $secret := . }}
          - secret:
              name: {{ quote $secret.name }}
              items:
                - {key: {{ quote $secret.key }}, path: {{ $flag }}}
          {{- end }}
    {{- end }}
{{- end -}}

{{/* What every Job's spec has but its retry limit. It takes the same as simrank.pod. */}}
{{- define "simrank.job" -}}
activeDeadlineSeconds: {{ int64 .root.Values.jobs.deadlineSeconds }}
podFailurePolicy:
  rules:
    # Bad usage and bad data: a retry would fail in the same way.
    - action: FailJob
      onExitCodes: {containerName: simrank, operator: In, values: [2, 3]}
    - action: Ignore
      onPodConditions:
        - {type: DisruptionTarget, status: "True"}
template:
  {{- include "simrank.pod" . | nindent 2 }}
{{- end -}}
