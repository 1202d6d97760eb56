# Each alert fires on one instance, and stays quiet on another that is healthy in a like state.
rule_files: [../../config/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'cutwatch_components{instance="bad"}', values: 3x30}
      - {series: 'cutwatch_isolated_nodes{instance="bad"}', values: 1x30}
      - {series: 'cutwatch_ready{instance="bad"}', values: 1x30}
      - {series: 'cutwatch_components{instance="good"}', values: 9x30}
      - {series: 'cutwatch_isolated_nodes{instance="good"}', values: 8x30}
      - {series: 'cutwatch_ready{instance="good"}', values: 1x30}
      - {series: 'cutwatch_components{instance="new"}', values: 9x30}
      - {series: 'cutwatch_isolated_nodes{instance="new"}', values: 0x30}
      - {series: 'cutwatch_ready{instance="new"}', values: 0x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchGraphSplit", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{instance="bad", severity="critical"}', value: 1}]

  - interval: 1m
    input_series:
      - {series: 'cutwatch_watch_redundant{instance="bad", a="x", b="y"}', values: 1x5 0x25}
      - {series: 'cutwatch_ready{instance="bad"}', values: 1x30}
      - {series: 'cutwatch_watch_redundant{instance="good", a="x", b="y"}', values: 1x30}
      - {series: 'cutwatch_ready{instance="good"}', values: 1x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchPairLostRedundancy", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{instance="bad", a="x", b="y", severity="warning"}', value: 1}]

  - interval: 1m
    input_series:
      - {series: 'up{job="cutwatch", instance="bad"}', values: 1x5 0x25}
      - {series: 'up{job="cutwatch", instance="good"}', values: 1x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchDown", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{instance="bad", job="cutwatch", severity="critical"}', value: 1}]

  - interval: 1m
    input_series:
      - {series: 'cutwatch_source_up{instance="bad"}', values: 1x5 0x25}
      - {series: 'cutwatch_source_up{instance="good"}', values: 1x18 0 1x10}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchBrokerOutOfReach", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{instance="bad", severity="critical"}', value: 1}]

  - interval: 1m
    input_series:
      - {series: 'cutwatch_high_watermark_lag{instance="bad", topic="t", partition="0"}', values: 0+1000x30}
      - {series: 'cutwatch_high_watermark_lag{instance="good", topic="t", partition="0"}', values: 90000-1000x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchLagGrowing", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{instance="bad", topic="t", severity="warning"}', value: 1}]

  - interval: 1m
    input_series:
      - {series: 'cutwatch_staleness_seconds{instance="bad"}', values: 0+60x30}
      - {series: 'cutwatch_staleness_seconds{instance="good"}', values: 5x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchAnswersStale", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{instance="bad", severity="warning"}', value: 1}]

  - interval: 1m
    input_series:
      - {series: 'cutwatch_snapshot_last_success_timestamp_seconds{instance="bad"}', values: 0x30}
      - {series: 'cutwatch_snapshot_interval_seconds{instance="bad"}', values: 60x30}
      - {series: 'process_start_time_seconds{instance="bad"}', values: 0x30}
      - {series: 'cutwatch_snapshot_last_success_timestamp_seconds{instance="good"}', values: 0+60x30}
      - {series: 'cutwatch_snapshot_interval_seconds{instance="good"}', values: 60x30}
      - {series: 'process_start_time_seconds{instance="good"}', values: 0x30}
      - {series: 'cutwatch_snapshot_last_success_timestamp_seconds{instance="off"}', values: 0x30}
      - {series: 'cutwatch_snapshot_interval_seconds{instance="off"}', values: 0x30}
      - {series: 'process_start_time_seconds{instance="off"}', values: 0x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchSnapshotsFailing", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{instance="bad", severity="warning"}', value: 1}]

  - interval: 1m
    input_series:
      - {series: 'cutwatch_analysis_failing{instance="bad", analysis="anf"}', values: 0x5 1x25}
      - {series: 'cutwatch_analysis_failing{instance="good", analysis="anf"}', values: 1x5 0x25}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchAnalysisFailing", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{instance="bad", analysis="anf", severity="warning"}', value: 1}]

  - interval: 1m
    input_series:
      - {series: 'cutwatch_rejected_events_total{instance="bad", reason="syntax"}', values: 0x15 1x15}
      - {series: 'cutwatch_rejected_events_total{instance="good", reason="syntax"}', values: 7x30}
      - {series: 'cutwatch_rejected_events_total{instance="new", reason="syntax"}', values: _x15 7x15}
      - {series: 'cutwatch_rejected_events_total{instance="restarted", reason="syntax"}', values: 7x30}
      - {series: 'process_start_time_seconds{instance="good"}', values: 0x30}
      - {series: 'process_start_time_seconds{instance="restarted"}', values: 0x15 900x15}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchEventsRejected", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="bad", reason="syntax", severity="warning"}', value: 1}
          - {labels: '{instance="new", reason="syntax", severity="warning"}', value: 1}
          - {labels: '{instance="restarted", reason="syntax", severity="warning"}', value: 1}

  - interval: 1m
    input_series:
      - {series: 'cutwatch_source_stalled_seconds{instance="bad", topic="t"}', values: 0+60x30}
      - {series: 'cutwatch_source_up{instance="bad"}', values: 1x30}
      - {series: 'cutwatch_source_stalled_seconds{instance="good", topic="t"}', values: 20x30}
      - {series: 'cutwatch_source_up{instance="good"}', values: 1x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchSourceStalled", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{instance="bad", topic="t", severity="critical"}', value: 1}]

  - interval: 1m
    input_series:
      - {series: 'cutwatch_stranded_nodes{instance="bad"}', values: 0x5 3x25}
      - {series: 'cutwatch_stranded_weight{instance="bad"}', values: 0x5 12.5x25}
      - {series: 'cutwatch_ready{instance="bad"}', values: 1x30}
      - {series: 'cutwatch_stranded_nodes{instance="weightless"}', values: 0x5 3x25}
      - {series: 'cutwatch_stranded_weight{instance="weightless"}', values: 0x30}
      - {series: 'cutwatch_ready{instance="weightless"}', values: 1x30}
      - {series: 'cutwatch_stranded_nodes{instance="good"}', values: 3x5 0x25}
      - {series: 'cutwatch_stranded_weight{instance="good"}', values: 9x5 0x25}
      - {series: 'cutwatch_ready{instance="good"}', values: 1x30}
      - {series: 'cutwatch_stranded_nodes{instance="new"}', values: 3x30}
      - {series: 'cutwatch_stranded_weight{instance="new"}', values: 9x30}
      - {series: 'cutwatch_ready{instance="new"}', values: 0x30}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchNodesStranded", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="bad", severity="warning"}', value: 1}
          - {labels: '{instance="weightless", severity="warning"}', value: 1}
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchWeightStranded", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="bad", severity="critical"}', value: 1}

  - interval: 1m
    input_series:
      - {series: 'cutwatch_isolated_nodes{instance="bad"}', values: 4x9 5x21}
      - {series: 'cutwatch_down_nodes{instance="bad"}', values: 0x30}
      - {series: 'cutwatch_ready{instance="bad"}', values: 1x30}
      - {series: 'cutwatch_isolated_nodes{instance="down"}', values: 4x9 5x21}
      - {series: 'cutwatch_down_nodes{instance="down"}', values: 0x9 1x21}
      - {series: 'cutwatch_ready{instance="down"}', values: 1x30}
      - {series: 'cutwatch_isolated_nodes{instance="new"}', values: 0x9 5x21}
      - {series: 'cutwatch_down_nodes{instance="new"}', values: 0x30}
      - {series: 'cutwatch_ready{instance="new"}', values: 0x9 1x21}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchNodeLostItsLastLink", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="bad", severity="warning"}', value: 1}

  - interval: 1m
    input_series:
      - {series: 'cutwatch_unmatched_removals_total{instance="bad"}', values: 0x15 1x15}
      - {series: 'cutwatch_unmatched_removals_total{instance="new"}', values: _x15 2x15}
      - {series: 'cutwatch_unmatched_removals_total{instance="good"}', values: 7x30}
      - {series: 'cutwatch_unmatched_removals_total{instance="restarted"}', values: 7x30}
      - {series: 'process_start_time_seconds{instance="restarted"}', values: 0x15 900x15}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchRemovalsUnmatched", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="bad", severity="warning"}', value: 1}
          - {labels: '{instance="new", severity="warning"}', value: 1}
          - {labels: '{instance="restarted", severity="warning"}', value: 1}

  - interval: 1m
    input_series:
      - {series: 'cutwatch_warnings{instance="bad"}', values: 0x5 1x25}
      - {series: 'cutwatch_warnings{instance="good"}', values: 1x5 0x25}
    promql_expr_test:
      - expr: sum without (alertname, alertstate) (ALERTS{alertname="CutwatchInputMisread", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{instance="bad", severity="warning"}', value: 1}]
