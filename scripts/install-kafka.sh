#!/usr/bin/env bash
# Fetches Apache Kafka's jars from Maven Central, for scripts/start-kafka.sh and
# the tests. Needs Maven and Java 17 or later.
set -euo pipefail
version=4.3.1
home="${XDG_CACHE_HOME:-$HOME/.cache}/simrank/kafka"
if [ -f "$home/libs/kafka_2.13-$version.jar" ]; then
  exit 0
fi

mkdir -p "$home"
work=$(mktemp -d "$home/install.XXXXXX")
trap 'rm -rf "$work"' EXIT
cat >"$work/pom.xml" <<POM
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>simrank</groupId>
  <artifactId>kafka-jars</artifactId>
  <version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>$version</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-api</artifactId><version>2.0.17</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>2.0.17</version>
    </dependency>
  </dependencies>
</project>
POM
mvn --batch-mode --quiet --file "$work/pom.xml" \
  org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies \
  -DincludeScope=runtime -DoutputDirectory="$work/libs"

# Moved last, so that an interrupted download is never taken for an installation.
rm -rf "$home/libs"
mv "$work/libs" "$home/libs"
