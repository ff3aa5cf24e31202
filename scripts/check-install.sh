#!/usr/bin/env bash
# Installs the checked-out commit with "go install" from a local git URL, and
# runs that binary away from the checkout. Only "go mod download" may use the network.
set -euo pipefail
cd "$(dirname "$0")/.."

module=$(go list -m)
commit=$(git rev-parse HEAD)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

go mod download
git init --quiet --bare "$work/origin"
git --git-dir="$work/origin" fetch --quiet --update-shallow "$PWD" HEAD:refs/heads/main
git --git-dir="$work/origin" symbolic-ref HEAD refs/heads/main

cd "$work"
GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0="url.file://$work/origin.insteadOf" GIT_CONFIG_VALUE_0="https://$module" \
	GIT_ALLOW_PROTOCOL=file GONOPROXY=$module GOSUMDB=off GOPROXY="file://$(go env GOMODCACHE)/cache/download" \
	CGO_ENABLED=0 GOBIN="$work/bin" go install "$module/cmd/simrank@$commit"

bin/simrank --version | grep -E "${commit:0:12}|version v[0-9.]+$"
bin/simrank demo --log-level warn >demo.txt
grep 'Kernel' demo.txt
bin/simrank similar simrank-demo tent | grep 'sleeping bag'
bin/simrank report simrank-demo --html report.html
bin/simrank verify simrank-demo
