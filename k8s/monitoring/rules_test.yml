# Each alert fires when it should, and stays silent in the nearest case where it should not.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a run that judges nothing is stalled; a slow one, a new one and an ended one are not
    interval: 1m
    input_series:
      - { series: 'antevolve_run_candidates_total{run="stuck"}', values: 0+1x10 10x60 }
      - { series: 'antevolve_run_candidates_total{run="slow"}', values: 0x29 1x29 2x10 }
      - { series: 'antevolve_run_candidates_total{run="new"}', values: _x40 0x30 }
      - { series: 'antevolve_run_candidates_total{run="ended"}', values: 5x20 stale }
    alert_rule_test:
      - { alertname: AntEvolveRunStalled, eval_time: 54m }
      - alertname: AntEvolveRunStalled
        eval_time: 56m
        exp_alerts:
          - exp_labels: { severity: warning, run: stuck }
            exp_annotations: { summary: Run stuck has judged no candidate for 45 minutes. }

  - name: acceptance that halves, or was always tiny, alerts; a steady or thin one does not
    interval: 1m
    input_series:
      - { series: 'antevolve_candidates_total{job="fell",outcome="accepted"}', values: 0+8x120 962+2x60 }
      - { series: 'antevolve_candidates_total{job="fell",outcome="lint"}', values: 0+2x120 248+8x60 }
      - { series: 'antevolve_candidates_total{job="never",outcome="accepted"}', values: _x130 1x50 }
      - { series: 'antevolve_candidates_total{job="never",outcome="lint"}', values: _x130 0+5x50 }
      - { series: 'antevolve_candidates_total{job="steady",outcome="accepted"}', values: 0+2x180 }
      - { series: 'antevolve_candidates_total{job="steady",outcome="lint"}', values: 0+8x180 }
      - { series: 'antevolve_candidates_total{job="thin",outcome="accepted"}', values: 0+1x100 100x80 }
      - { series: 'antevolve_candidates_total{job="thin",outcome="lint"}', values: 0x140 3x40 }
    alert_rule_test:
      - { alertname: AntEvolveAcceptanceFalling, eval_time: 120m }
      - alertname: AntEvolveAcceptanceFalling
        eval_time: 160m
        exp_alerts:
          - exp_labels: { severity: warning, job: fell }
            exp_annotations: { summary: Only 20% of candidates are accepted. }
          - exp_labels: { severity: warning, job: never }
            exp_annotations: { summary: Only 0% of candidates are accepted. }

  - name: spend is summed over the models, and a restart is no spend
    interval: 1m
    input_series:
      - { series: 'antevolve_llm_cost_usd_total{job="dear",model="a"}', values: 0+0.25x40 }
      - { series: 'antevolve_llm_cost_usd_total{job="dear",model="b"}', values: 0+0.25x40 }
      - { series: 'antevolve_llm_cost_usd_total{job="restarted",model="a"}', values: 500+0.25x20 _x3 505+0.25x17 }
    alert_rule_test:
      - alertname: AntEvolveSpendRateHigh
        eval_time: 32m
        exp_alerts:
          - exp_labels: { severity: warning, job: dear }
            exp_annotations: { summary: Models cost 30 US dollars an hour. }

  - name: the first sandbox error alerts, and the failures of programs never do
    interval: 1m
    input_series:
      - { series: 'antevolve_executions_total{backend="docker",status="timeout"}', values: 0+9x60 }
      - { series: 'antevolve_executions_total{backend="docker",status="sandbox_error"}', values: 0x10 1x50 }
      - { series: 'antevolve_evaluations_total{status="sandbox_error"}', values: 0x40 1x20 }
    alert_rule_test:
      - { alertname: AntEvolveSandboxErrors, eval_time: 10m }
      - alertname: AntEvolveSandboxErrors
        eval_time: 12m
        exp_alerts: &sandbox_errors
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Sandboxes keep failing, although each execution is tried several times." }
      - { alertname: AntEvolveSandboxErrors, eval_time: 30m }
      - { alertname: AntEvolveSandboxErrors, eval_time: 42m, exp_alerts: *sandbox_errors }

  - name: a run that fails alerts, and one that failed long ago does not
    interval: 1m
    input_series:
      - { series: 'antevolve_runs{state="failed"}', values: 1x20 2x30 }
    alert_rule_test:
      - { alertname: AntEvolveRunFailed, eval_time: 20m }
      - alertname: AntEvolveRunFailed
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, state: failed }
            exp_annotations: { summary: A run has failed; GET /v1/runs gives the reason. }
      - { alertname: AntEvolveRunFailed, eval_time: 45m }

  - name: a service that stays away is down, and one that restarts is not
    interval: 1m
    input_series:
      - { series: 'up{job="antevolve",instance="gone"}', values: 1x5 0x10 }
      - { series: 'up{job="antevolve",instance="back"}', values: 1x9 0x3 1x3 }
    alert_rule_test:
      - alertname: AntEvolveDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: antevolve, instance: gone }
            exp_annotations: { summary: Prometheus cannot reach gone. }

  - name: a service whose pod is gone or pending is down, though its replicas are up
    interval: 1m
    input_series:
      - { series: 'up{job="antevolve",instance="pod"}', values: 1x5 stale }
      - { series: 'up{job="antevolve-executions",instance="replica"}', values: 1x20 }
    alert_rule_test:
      - { alertname: AntEvolveDown, eval_time: 9m }
      - alertname: AntEvolveDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: antevolve }
            exp_annotations: { summary: Prometheus cannot reach the service. }

  - name: a service that is scraped under another job's name is not down
    interval: 1m
    input_series:
      - { series: 'antevolve_disk_free_bytes{job="kubernetes-pods"}', values: 9x20 }
    alert_rule_test:
      - { alertname: AntEvolveDown, eval_time: 12m }

  - name: sandboxes that stay away alert, and a broken file of clients does; a moment of either does not
    interval: 1m
    input_series:
      - { series: 'antevolve_sandboxes_available{job="refused"}', values: 1x2 0x10 }
      - { series: 'antevolve_sandboxes_available{job="back"}', values: 1x7 0x2 1x3 }
      - { series: 'antevolve_clients_file_valid{job="broken"}', values: 1x5 0x7 }
      - { series: 'antevolve_clients_file_valid{job="edited"}', values: 1x9 0 1 }
    alert_rule_test:
      - alertname: AntEvolveNoSandboxes
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, job: refused }
            exp_annotations: { summary: "The service cannot start a sandbox, and is not ready." }
      - alertname: AntEvolveClientsFileBroken
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, job: broken }
            exp_annotations: { summary: "The file of clients cannot be used, so a token removed from it still works." }

  - name: a disk that is low or falls fast warns, and only one below its reserve is full
    interval: 1m
    input_series:
      - { series: 'antevolve_disk_free_bytes{job="full"}', values: 512x420 }
      - { series: 'antevolve_disk_free_bytes{job="falling"}', values: 10000-5x420 }
      - { series: 'antevolve_disk_free_bytes{job="slow"}', values: 10000-1x420 }
      - { series: 'antevolve_disk_free_bytes{job="new"}', values: _x360 10000-5x60 }
      - { series: 'antevolve_disk_reserve_bytes{job="full"}', values: 1000x420 }
      - { series: 'antevolve_disk_reserve_bytes{job="falling"}', values: 1000x420 }
      - { series: 'antevolve_disk_reserve_bytes{job="slow"}', values: 1000x420 }
      - { series: 'antevolve_disk_reserve_bytes{job="new"}', values: 1000x420 }
    alert_rule_test:
      - alertname: AntEvolveDiskFilling
        eval_time: 400m
        exp_alerts:
          - exp_labels: { severity: warning, job: full }
            exp_annotations: &filling { summary: "The disk is near its reserve, or will be within a day." }
          - exp_labels: { severity: warning, job: falling }
            exp_annotations: *filling
      - alertname: AntEvolveDiskFull
        eval_time: 400m
        exp_alerts:
          - exp_labels: { severity: critical, job: full }
            exp_annotations: { summary: "Only 512B is free, so new runs and evaluations are refused." }

  - name: a budget alerts at nine tenths, and a client without one never does
    interval: 1m
    input_series:
      - { series: 'antevolve_client_cost_usd_total{client="alice"}', values: 0+1x20 }
      - { series: 'antevolve_client_budget_usd{client="alice"}', values: 20x20 }
      - { series: 'antevolve_client_cost_usd_total{client="bob"}', values: 0+3x20 }
      - { series: 'antevolve_llm_cost_usd_total{model="a"}', values: 0+4x20 }
      - { series: antevolve_llm_estimated_cost_usd_total, values: 4x20 }
      - { series: antevolve_budget_usd, values: 80x20 }
    alert_rule_test:
      - { alertname: AntEvolveBudgetNearlySpent, eval_time: 17m }
      - alertname: AntEvolveBudgetNearlySpent
        eval_time: 19m
        exp_alerts:
          - exp_labels: { severity: warning, client: alice }
            exp_annotations: { summary: alice has spent 95% of its budget. }
          - exp_labels: { severity: warning }
            exp_annotations: { summary: The service has spent 100% of its budget. }

  - name: a client that gets no turn is starved; one that takes turns, or is at its ceiling, is not
    interval: 1m
    input_series:
      - { series: 'antevolve_client_load{client="starved",state="waiting"}', values: 1x20 }
      - { series: 'antevolve_client_load{client="starved",state="running"}', values: 0x20 }
      - { series: 'antevolve_client_programs_total{client="starved"}', values: 5x20 }
      - { series: 'antevolve_client_load{client="served",state="waiting"}', values: 9x20 }
      - { series: 'antevolve_client_load{client="served",state="running"}', values: 0x20 }
      - { series: 'antevolve_client_programs_total{client="served"}', values: 0+1x20 }
      - { series: 'antevolve_client_load{client="capped",state="waiting"}', values: 9x20 }
      - { series: 'antevolve_client_load{client="capped",state="running"}', values: 2x20 }
      - { series: 'antevolve_client_programs_total{client="capped"}', values: 2x20 }
    alert_rule_test:
      - alertname: AntEvolveClientStarved
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, client: starved, state: waiting }
            exp_annotations: { summary: starved has had no turn at a sandbox for 10 minutes. }

  - name: requests that keep waiting for a model alert, and short waits do not
    interval: 1m
    input_series:
      - { series: 'antevolve_llm_wait_seconds_total{model="scarce"}', values: 0+300x60 }
      - { series: 'antevolve_llm_wait_seconds_total{model="ample"}', values: 0+10x60 }
    alert_rule_test:
      - { alertname: AntEvolveWaitingForModel, eval_time: 20m }
      - alertname: AntEvolveWaitingForModel
        eval_time: 50m
        exp_alerts:
          - exp_labels: { severity: info, model: scarce }
            exp_annotations: { summary: On average 5 requests wait for scarce. }

  - name: a run that turns suspect alerts, and one that did long ago does not
    interval: 1m
    input_series:
      - { series: antevolve_suspect_runs, values: 1x20 2x90 }
    alert_rule_test:
      - { alertname: AntEvolveRunSuspect, eval_time: 20m }
      - alertname: AntEvolveRunSuspect
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: A best program is suspect; GET /v1/runs gives the reason. }
      - { alertname: AntEvolveRunSuspect, eval_time: 100m }
