# continuous: one pod that consumes and rebuilds all the time.
# nightly:    a CronJob that reads to the end of the topic, publishes and exits.
# sharded:    each install or upgrade runs three Jobs in turn: stage, shard (Indexed), commit.
mode: continuous

image:
  repository: simrank # built from deploy/Dockerfile
  tag: "" # the chart's appVersion when empty
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Where generations go: a folder under /data, which is the volume below, or an
# s3://, gs:// or azblob:// URL.
out: /data/graph

# The keys of a --config file: flags of `simrank run`, without their dashes.
# brokers and topic are required.
flags:
  # brokers: kafka:9092
  # topic: [edges]
  keep: 5
  log-format: json

# Flags that name a file, each with the Secret and the key that hold its contents.
secretFiles: {}
#  sasl-password-file: {name: kafka-user, key: password}
#  tls-ca: {name: kafka-ca, key: ca.crt}

nightly:
  schedule: "0 2 * * *"
  timeZone: Etc/UTC

sharded:
  shards: 8
  parallelism: 8
  resources: {} # for the shard pods; `resources` when empty

# For the Jobs of both modes. Exit codes 2 and 3 are never retried.
jobs:
  retries: 3
  deadlineSeconds: 43200

# Used unless `out` is a URL. The claim outlives the release.
persistence:
  existingClaim: ""
  storageClass: ""
  accessMode: ReadWriteOnce # sharded mode needs ReadWriteMany
  size: 20Gi

# Continuous mode only.
monitoring:
  port: 9464
  podMonitor: false # needs the Prometheus Operator, as do the rules
  rules: "" # --set-file monitoring.rules=deploy/prometheus/alerts.yml
  labels: {} # what your Prometheus selects monitors and rules by

resources:
  requests: {cpu: "2", memory: 4Gi}
  limits: {memory: 4Gi}

# Credentials for object storage come from the service account or the environment.
serviceAccountName: ""
env: []
envFrom: []

podAnnotations: {}
podLabels: {}
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
nodeSelector: {}
tolerations: []
affinity: {}
