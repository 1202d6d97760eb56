groups:
  - name: cutwatch-graph
    rules:
      # Nodes left with no link do not count. If your graph normally has several parts, raise the 1.
      - alert: CutwatchGraphSplit
        expr: cutwatch_components - cutwatch_isolated_nodes > 1 and cutwatch_ready == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The graph is in {{ $value }} parts that have links.
          action: Find the parts in the component column of /v1/export/nodes, and restore a link between them.

      # These two need roots, and the second needs weights. If some is always stranded, raise the 0.
      - alert: CutwatchNodesStranded
        expr: cutwatch_stranded_nodes > 0 and cutwatch_ready == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} nodes have no path to a root."
          action: The page names them. /v1/history has the event that cut them off.

      - alert: CutwatchWeightStranded
        expr: cutwatch_stranded_weight > 0 and cutwatch_ready == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A weight of {{ $value }} has no path to a root.
          action: The page names the nodes. /v1/history has the event that cut them off.

      - record: cutwatch:unlinked_nodes
        expr: cutwatch_isolated_nodes - cutwatch_down_nodes and cutwatch_ready == 1

      # CutwatchGraphSplit ignores a single node. After an hour, this takes the new count as normal.
      - alert: CutwatchNodeLostItsLastLink
        expr: cutwatch:unlinked_nodes - min_over_time(cutwatch:unlinked_nodes[1h]) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} more nodes are up but have no link."
          action: /v1/history has the link that failed. A node that is meant to go should be marked down, or removed.

      - alert: CutwatchPairLostRedundancy
        expr: cutwatch_watch_redundant == 0 and on (job, instance) cutwatch_ready == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.a }} and {{ $labels.b }} no longer have two separate paths."
          action: Ask /v1/pair for the links and nodes that they now depend on, and hold maintenance on those.

  - name: cutwatch-service
    rules:
      - alert: CutwatchDown
        expr: up{job="cutwatch"} == 0 or absent(up{job="cutwatch"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: cutwatch does not answer, so no other alert of it can fire.
          action: Read the last line of its log. It stops at a full disk or a gap in a topic, and says what to do.

      - alert: CutwatchBrokerOutOfReach
        expr: cutwatch_source_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Kafka or the Schema Registry cannot be read, and the answers are getting old.
          action: The cause is under topics in /v1/status. Check the servers, the network and the credentials; ingest resumes by itself.

      # The broker answers, but waiting offsets do not move. An open transaction is the usual cause.
      - alert: CutwatchSourceStalled
        expr: cutwatch_source_stalled_seconds > 120 and on (job, instance) cutwatch_source_up == 1
        labels: {severity: critical}
        annotations:
          summary: Topic {{ $labels.topic }} has had events waiting for {{ $value | humanizeDuration }}.
          action: The cause is under topics in /v1/status. For an open transaction, check its producer, or use kafka-transactions.sh find-hanging.

      - alert: CutwatchLagGrowing
        expr: >-
          sum without (partition) (cutwatch_high_watermark_lag) > 1000
          and sum without (partition) (deriv(cutwatch_high_watermark_lag[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Topic {{ $labels.topic }} is written faster than it is read.
          action: Check the CPU, the disk, and whether a long transaction holds events back, or put more events in each message, before retention deletes unread ones.

      - alert: CutwatchAnswersStale
        expr: cutwatch_staleness_seconds > 60
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The answers are over a minute behind the events.
          action: Rebuilds after removals are slow. See cutwatch_rebuild_duration_seconds, and give the service a free core.

      # A failed write stops the service, so this is about snapshots that hang. The second clause
      # leaves a service alone until it has run for long enough to have taken one.
      - alert: CutwatchSnapshotsFailing
        expr: >-
          time() - cutwatch_snapshot_last_success_timestamp_seconds > 3 * (cutwatch_snapshot_interval_seconds > 0)
          and time() - process_start_time_seconds > 3 * cutwatch_snapshot_interval_seconds
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: No snapshot has finished for three intervals.
          action: Check the data directory's disk. Nothing is lost, but the journal grows and a restart takes longer.

      - alert: CutwatchAnalysisFailing
        expr: cutwatch_analysis_failing == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The analysis {{ $labels.analysis }} failed at its latest run.
          action: Read errors in /v1/analysis. It usually names the --memory or the temporary disk that is needed.

      # increase() misses what was counted before the first scrape, or again after a restart.
      - alert: CutwatchEventsRejected
        expr: >-
          increase(cutwatch_rejected_events_total[10m]) > 0
          or (cutwatch_rejected_events_total > 0 unless cutwatch_rejected_events_total offset 10m)
          or (cutwatch_rejected_events_total > 0 and on (job, instance) time() - process_start_time_seconds < 600)
        labels: {severity: warning}
        annotations:
          summary: Events were rejected ({{ $labels.reason }}), so the graph may lack edges or keep dead ones.
          action: Read rejected.jsonl in the data directory, mend the producer, and send those events again.

      - alert: CutwatchRemovalsUnmatched
        expr: >-
          increase(cutwatch_unmatched_removals_total[10m]) > 0
          or (cutwatch_unmatched_removals_total > 0 unless cutwatch_unmatched_removals_total offset 10m)
          or (cutwatch_unmatched_removals_total > 0 and on (job, instance) time() - process_start_time_seconds < 600)
        labels: {severity: warning}
        annotations:
          summary: Removals found no edge, so the graph may keep links that are gone.
          action: Read warnings in /v1/status. Check that adds and removals spell ids alike, and whether --undirected is missing.

      - alert: CutwatchInputMisread
        expr: cutwatch_warnings > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: There are signs that the input is being misread.
          action: Each text under warnings in /v1/status names the flag to give. A restart clears them.
