#!/usr/bin/env bash
# Installs PostgreSQL from Debian, and Kafka Connect with Debezium's connector
# from Maven Central, for scripts/start-debezium.sh and the tests. Needs Maven,
# Java 17 or later, and root if PostgreSQL is not installed.
set -euo pipefail
debezium=3.7.1.Final
connect=4.3.1
home="${XDG_CACHE_HOME:-$HOME/.cache}/simrank/debezium"

if ! compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends -o DPkg::Lock::Timeout=300 postgresql >/dev/null
fi
if [ -f "$home/libs/debezium-connector-postgres-$debezium.jar" ]; then
  exit 0
fi

mkdir -p "$home"
work=$(mktemp -d "$home/install.XXXXXX")
trap 'rm -rf "$work"' EXIT
dependency() {
  echo "<dependency><groupId>$1</groupId><artifactId>$2</artifactId><version>$3</version></dependency>"
}
cat >"$work/pom.xml" <<POM
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>simrank</groupId>
  <artifactId>debezium-jars</artifactId>
  <version>1</version>
  <dependencies>
    $(dependency org.apache.kafka connect-runtime $connect)
    $(dependency org.apache.kafka connect-json $connect)
    $(dependency io.debezium debezium-connector-postgres $debezium)
    $(dependency org.slf4j slf4j-api 2.0.17)
    $(dependency org.slf4j slf4j-simple 2.0.17)
  </dependencies>
</project>
POM
# With a repository of its own, since two Mavens that fill one at once can damage it.
mvn --batch-mode --quiet --file "$work/pom.xml" -Dmaven.repo.local="$work/repository" \
  org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies \
  -DincludeScope=runtime -DoutputDirectory="$work/libs"

# Moved last, so that an interrupted download is never taken for an installation.
rm -rf "$home/libs"
mv "$work/libs" "$home/libs"
