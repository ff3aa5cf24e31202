#!/usr/bin/env bash
# Runs the tests of the concurrent code under the race detector. Arguments go to "go test".
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install-tools.sh gcc
export CGO_ENABLED=1

# The detector compiles everything anew and slows it tenfold, so this leaves out
#   - packages without tests, which would bring in every cloud SDK;
#   - the kernels, which start no goroutine;
#   - with -short, the JVMs and the heavy numerics;
#   - the tests that repeat one commit with a fault at each of its steps;
#   - the solver's tests that repeat one search under many options, to compare it with exact SimRank.
listed=$(go list -tags nocloud -f '{{if or .TestGoFiles .XTestGoFiles}}{{.ImportPath}}{{end}}' \
	./pipeline/... ./solver/... ./sinks/... ./sources/kafka/... ./internal/kafka/... ./internal/integration/kafkasuite)
mapfile -t packages < <(grep -v '/internal/kernel$' <<<"$listed")
faults='EachOperation|EachRequest|CrashDuring|PowerLoss'
exact='MatchExactSimRank|PilotReaches|PilotRaises|AwkwardGraphs|TwinsGetTheir|AuditFindsNoFault|KeysKeepLists|TightMemory'
exact+='|UpdatedListsStayRight|UpdateRebuildsInFull|LowersTheFloor|HubsAndTies|ExplainAddsUp|WarmStartsMatch|DoNotDrift'
go test -race -short -tags nocloud -vet=off -skip "$faults|$exact" "$@" "${packages[@]}"
