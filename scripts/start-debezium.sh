#!/usr/bin/env bash
# Runs PostgreSQL, or Debezium's connector for it, on loopback until it is interrupted.
#
#   scripts/start-debezium.sh postgres  [DIR [PORT]]
#   scripts/start-debezium.sh connector [DIR [PORT [BROKER [PROPERTY=VALUE...]]]]
#
# DIR keeps the database, or the connector's offsets, from one run to the next.
# PostgreSQL listens on 127.0.0.1:PORT (15432), and lets the user postgres in
# without a password. The connector writes each table to the topic
# db.SCHEMA.TABLE, of six partitions, at BROKER (127.0.0.1:9092).
set -euo pipefail
home="${XDG_CACHE_HOME:-$HOME/.cache}/simrank/debezium"
part="${1-}"
dir="${2:-${TMPDIR:-/tmp}/simrank-$part}"
port="${3:-15432}"
broker="${4:-127.0.0.1:9092}"

start_postgres() {
  local versions=(/usr/lib/postgresql/*/bin) as=()
  local bin=${versions[-1]}
  if ((EUID == 0)); then # which PostgreSQL refuses to run as
    chown postgres .
    as=(setpriv --reuid postgres --regid postgres --clear-groups)
  fi
  if [ ! -f data/PG_VERSION ]; then
    "${as[@]}" "$bin/initdb" --pgdata data --username postgres --auth trust --encoding UTF8 --no-locale --no-sync >/dev/null
  fi
  exec "${as[@]}" "$bin/postgres" -D data -p "$port" -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c wal_level=logical
}

start_connector() {
  cat >worker.properties <<PROPERTIES
bootstrap.servers=$broker
listeners=http://127.0.0.1:0
key.converter=org.apache.kafka.connect.json.JsonConverter
value.converter=org.apache.kafka.connect.json.JsonConverter
offset.storage.file.filename=offsets
plugin.discovery=service_load
PROPERTIES
  cat >connector.properties <<PROPERTIES
name=db
connector.class=io.debezium.connector.postgresql.PostgresConnector
database.hostname=127.0.0.1
database.port=$port
database.user=postgres
database.dbname=postgres
plugin.name=pgoutput
skipped.operations=none
topic.prefix=db
topic.creation.default.partitions=6
topic.creation.default.replication.factor=1
PROPERTIES
  printf '%s\n' "$@" | tee -a worker.properties >>connector.properties # each ignores what is not its own
  exec java -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 \
    -Dorg.slf4j.simpleLogger.defaultLogLevel=warn \
    -Dorg.slf4j.simpleLogger.log.io.debezium.pipeline.ChangeEventSourceCoordinator=info \
    -cp "$home/libs/*" org.apache.kafka.connect.cli.ConnectStandalone worker.properties connector.properties
}

if [[ $part != postgres && $part != connector ]]; then
  echo "usage: $0 postgres|connector [DIR [PORT [BROKER [PROPERTY=VALUE...]]]]" >&2
  exit 2
fi
[ -d "$home/libs" ] || "$(dirname "$0")/install-debezium.sh"
mkdir -p "$dir"
cd "$dir"
"start_$part" "${@:5}"
