#!/usr/bin/env bash
# Fetches Spark's readers of Delta Lake and Iceberg from Maven Central, for the
# tests. They must suit the pyspark in requirements.txt. Needs Maven.
set -euo pipefail
spark=4.1_2.13 delta=4.4.1 iceberg=1.12.0
home="${XDG_CACHE_HOME:-$HOME/.cache}/simrank/lakehouse"
if [ -f "$home/jars/delta-spark_$spark-$delta.jar" ] && [ -f "$home/jars/iceberg-spark-runtime-$spark-$iceberg.jar" ]; then
  exit 0
fi

mkdir -p "$home"
work=$(mktemp -d "$home/install.XXXXXX")
trap 'rm -rf "$work"' EXIT
# Spark has the rest of what they depend on.
items=
for artifact in io.delta:delta-{spark_$spark,storage,kernel-api,kernel-defaults,kernel-unitycatalog}:$delta \
  "org.apache.iceberg:iceberg-spark-runtime-$spark:$iceberg"; do
  IFS=: read -r group name version <<<"$artifact"
  items+="<dependency><groupId>$group</groupId><artifactId>$name</artifactId><version>$version</version>
    <exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions></dependency>"
done
cat >"$work/pom.xml" <<POM
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>simrank</groupId>
  <artifactId>lakehouse-jars</artifactId>
  <version>1</version>
  <dependencies>$items</dependencies>
</project>
POM
mvn --batch-mode --quiet --file "$work/pom.xml" \
  org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies -DoutputDirectory="$work/jars"

# Moved last, so that an interrupted download is never taken for an installation.
rm -rf "$home/jars"
mv "$work/jars" "$home/jars"
