version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars

  settings:
    # The layers of docs/architecture.md. Tests may wire any layers together.
    depguard:
      rules:
        schema:
          list-mode: lax
          files: ["${config-path}/schema/**", "!$test"]
          deny:
            - pkg: github.com/simrank/simrank
              desc: schema imports nothing else of this module
        solver:
          list-mode: strict
          files: ["${config-path}/solver/**", "!$test"]
          allow:
            - $gostd
            - github.com/simrank/simrank/internal/base
            - github.com/simrank/simrank/solver
            - golang.org/x/sync
            - golang.org/x/sys/cpu
            - gonum.org/v1/gonum
        solver-io:
          list-mode: lax
          files: ["${config-path}/solver/**", "!$test", "!${config-path}/solver/internal/kernel/**"]
          deny:
            - pkg: os
              desc: solver opens no files
            - pkg: net
              desc: solver opens no connections
        base:
          list-mode: lax
          files: ["${config-path}/internal/base/**", "!$test"]
          deny:
            - pkg: github.com/simrank/simrank
              desc: a base package is a leaf
        kafka:
          list-mode: lax
          files: ["${config-path}/internal/kafka/**", "!$test"]
          allow:
            - github.com/simrank/simrank/internal/base
            - github.com/simrank/simrank/internal/kafka
            - github.com/simrank/simrank/schema
          deny:
            - pkg: github.com/simrank/simrank
              desc: the Kafka protocol stands below sources and sinks
        storage:
          list-mode: lax
          files: ["${config-path}/internal/storage/**", "!$test", "!${config-path}/internal/storage/*test/**"]
          allow:
            - github.com/simrank/simrank/internal/base
            - github.com/simrank/simrank/internal/storage
            - github.com/simrank/simrank/schema
          deny:
            - pkg: github.com/simrank/simrank
              desc: the stores stand below sources and sinks
        sources:
          list-mode: lax
          files: ["${config-path}/sources/**", "!$test"]
          allow:
            - github.com/simrank/simrank/internal/base
            - github.com/simrank/simrank/internal/kafka
            - github.com/simrank/simrank/internal/storage
            - github.com/simrank/simrank/schema
            - github.com/simrank/simrank/sources
          deny:
            - pkg: github.com/simrank/simrank
              desc: sources only produce schema batches
        sinks:
          list-mode: lax
          files: ["${config-path}/sinks/**", "!$test"]
          allow:
            - github.com/simrank/simrank/internal/base
            - github.com/simrank/simrank/internal/kafka
            - github.com/simrank/simrank/internal/storage
            - github.com/simrank/simrank/schema
            - github.com/simrank/simrank/sinks
          deny:
            - pkg: github.com/simrank/simrank
              desc: sinks only store schema values
        pipeline:
          list-mode: lax
          files: ["${config-path}/pipeline/**", "!$test"]
          allow:
            - github.com/simrank/simrank/internal/base
            - github.com/simrank/simrank/pipeline
            - github.com/simrank/simrank/schema
            - github.com/simrank/simrank/solver
          deny:
            - pkg: github.com/simrank/simrank
              desc: pipeline declares Source and Sink, and the command plugs them in
        command:
          list-mode: lax
          files: ["${config-path}/cmd/**", "!$test"]
          allow:
            - github.com/simrank/simrank/cmd
            - github.com/simrank/simrank/internal/base
            - github.com/simrank/simrank/internal/kafka
            - github.com/simrank/simrank/internal/storage
            - github.com/simrank/simrank/pipeline
            - github.com/simrank/simrank/schema
            - github.com/simrank/simrank/sinks
            - github.com/simrank/simrank/solver
            - github.com/simrank/simrank/sources
          deny:
            - pkg: github.com/simrank/simrank
              desc: the binary holds no test helpers or tools
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments:
            - allowTypesBefore: "*testing.T,*testing.B,testing.TB"
        - name: context-keys-type
        - name: dot-imports
        - name: error-naming
        - name: error-return
        - name: error-strings
        - name: errorf
        - name: exported
        - name: increment-decrement
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: redefines-builtin-id
        - name: superfluous-else
        - name: unreachable-code
        - name: var-declaration
        - name: var-naming
          arguments: [[API]] # kafka-go's interfaces spell it ApiKey

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
