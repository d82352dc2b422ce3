# docs/operations.md says what to do about each. Test with: promtool test rules rules_test.yml
groups:
  - name: antevolve
    rules:
      - alert: AntEvolveRunStalled
        # By default a reply may take 10 minutes and its evaluation 20.
        expr: antevolve_run_candidates_total == antevolve_run_candidates_total offset 45m
        labels:
          severity: warning
        annotations:
          summary: Run {{ $labels.run }} has judged no candidate for 45 minutes.

      - alert: AntEvolveAcceptanceFalling
        # Under half of its level before, or under a tenth; and over enough candidates to tell.
        expr: |
          (
              sum without (outcome) (increase(antevolve_candidates_total{outcome="accepted"}[30m]))
            / sum without (outcome) (increase(antevolve_candidates_total[30m]))
          ) < (
            (
                sum without (outcome) (increase(antevolve_candidates_total{outcome="accepted"}[3h] offset 30m))
              / sum without (outcome) (increase(antevolve_candidates_total[3h] offset 30m))
              / 2
            ) > 0.1
            or 0.1 + 0 * sum without (outcome) (antevolve_candidates_total)
          )
          and sum without (outcome) (increase(antevolve_candidates_total[30m])) >= 20
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Only {{ $value | humanizePercentage }} of candidates are accepted.

      - alert: AntEvolveSpendRateHigh
        expr: sum without (model) (rate(antevolve_llm_cost_usd_total[15m])) * 3600 > 20
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Models cost {{ $value | printf "%.0f" }} US dollars an hour.

      - alert: AntEvolveSandboxErrors
        # An evaluation also counts a failure of the linter's sandbox, which is no execution.
        expr: |
          sum without (backend, status) (increase(antevolve_executions_total{status="sandbox_error"}[10m])) > 0
          or sum without (status) (increase(antevolve_evaluations_total{status="sandbox_error"}[10m])) > 0
        labels:
          severity: critical
        annotations:
          summary: Sandboxes keep failing, although each execution is tried several times.

      - alert: AntEvolveRunFailed
        expr: delta(antevolve_runs{state="failed"}[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: A run has failed; GET /v1/runs gives the reason.

      - alert: AntEvolveDown
        # A pod that is pending or gone is no target, and has no `up`. Under a job of another
        # name, the service is known by a metric that replicas do not have.
        expr: |
          up{job=~"antevolve|antevolve-executions"} == 0
          or (absent(up{job="antevolve"}) and on () absent(antevolve_disk_free_bytes))
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Prometheus cannot reach {{ or $labels.instance "the service" }}.

      - alert: AntEvolveNoSandboxes
        expr: antevolve_sandboxes_available == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The service cannot start a sandbox, and is not ready.

      - alert: AntEvolveDiskFilling
        expr: |
          antevolve_disk_free_bytes < 2 * antevolve_disk_reserve_bytes
          or predict_linear(antevolve_disk_free_bytes[6h], 24 * 3600) < antevolve_disk_reserve_bytes
            and antevolve_disk_free_bytes offset 6h
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The disk is near its reserve, or will be within a day.

      - alert: AntEvolveDiskFull
        expr: antevolve_disk_free_bytes < antevolve_disk_reserve_bytes
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: Only {{ $value | humanize1024 }}B is free, so new runs and evaluations are refused.

      - alert: AntEvolveBudgetNearlySpent
        expr: |
          antevolve_client_cost_usd_total / antevolve_client_budget_usd > 0.9
          or (sum without (model) (antevolve_llm_cost_usd_total) + antevolve_llm_estimated_cost_usd_total)
            / antevolve_budget_usd > 0.9
        labels:
          severity: warning
        annotations:
          summary: '{{ or $labels.client "The service" }} has spent {{ $value | humanizePercentage }} of its budget.'

      - alert: AntEvolveClientStarved
        # With nothing running, a client has the next turn, so long programs hold every sandbox.
        expr: |
          antevolve_client_load{state="waiting"} > 0
          and ignoring (state) antevolve_client_load{state="running"} == 0
          and ignoring (state) increase(antevolve_client_programs_total[5m]) == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.client }} has had no turn at a sandbox for 10 minutes.'

      - alert: AntEvolveClientsFileBroken
        expr: antevolve_clients_file_valid == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The file of clients cannot be used, so a token removed from it still works.

      - alert: AntEvolveWaitingForModel
        expr: rate(antevolve_llm_wait_seconds_total[15m]) > 1
        for: 30m
        labels:
          severity: info
        annotations:
          summary: On average {{ $value | printf "%.0f" }} requests wait for {{ $labels.model }}.

      - alert: AntEvolveRunSuspect
        expr: delta(antevolve_suspect_runs[1h]) > 0
        labels:
          severity: warning
        annotations:
          summary: A best program is suspect; GET /v1/runs gives the reason.
