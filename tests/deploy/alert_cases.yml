# Each site has one fault, except `well`, and raises that fault's alert alone.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="dispatcher",site="well"}', values: 1x20}
      - {series: 'dispatcher_broker_up{site="well"}', values: 1 1 0 1x17}
      - {series: 'dispatcher_journal_up{site="well"}', values: 1x20}
      - {series: 'dispatcher_jobs_held{site="well"}', values: 0x18 1 1}
      - {series: 'dispatcher_vehicles{status="working",site="well"}', values: 9x20}
      - {series: 'dispatcher_vehicles{status="lost",site="well"}', values: 1x20}
      - {series: 'dispatcher_jobs_open{state="queued",site="well"}', values: 5x20}
      - {series: 'dispatcher_jobs_overdue{site="well"}', values: 0x20}
      - {series: 'dispatcher_fallbacks_total{site="well"}', values: 3x20}
      - {series: 'dispatcher_refusals_total{site="well"}', values: 0+1x20}
      - {series: 'dispatcher_tick_gap_seconds_sum{site="well"}', values: 0+60x20}
      - {series: 'dispatcher_tick_gap_seconds_count{site="well"}', values: 0+238x20}
      - {series: 'dispatcher_disk_free_bytes{site="well"}', values: 5000000000x20}
      - {series: 'dispatcher_problem{problem="session_lost",site="well"}', values: 1 1 0x18}
      - {series: 'dispatcher_notices_total{event="vehicle_joined",site="well"}', values: 0+1x20}
      - {series: 'dispatcher_problem{problem="session_lost",site="wiped"}', values: 0x15 1x4}
      - {series: 'dispatcher_jobs_needing_person{site="held"}', values: 1x20}
      - {series: 'dispatcher_jobs_needing_person{site="cut"}', values: 1x20}
      - {series: 'dispatcher_jobs_held{site="cut"}', values: 0x20}
      - {series: 'dispatcher_notices_total{event="aisle_blocked",site="blocked"}', values: 0x15 1x4}
      - {series: 'dispatcher_traffic_vehicles{state="waiting",site="well"}', values: 3x20}
      - {series: 'dispatcher_traffic_vehicles{state="blocked",site="jam"}', values: 2x20}
      - {series: 'up{job="dispatcher",site="down"}', values: 0x20}
      - {series: 'dispatcher_broker_up{site="broker"}', values: 0x20}
      - {series: 'dispatcher_journal_up{site="broker"}', values: 1x20}
      - {series: 'dispatcher_broker_up{site="journal"}', values: 0x20}
      - {series: 'dispatcher_journal_up{site="journal"}', values: 0x20}
      - {series: 'dispatcher_jobs_held{site="held"}', values: 1x20}
      - {series: 'dispatcher_vehicles{status="idle",site="empty"}', values: 0x20}
      - {series: 'dispatcher_vehicles{status="unavailable",site="empty"}', values: 4x20}
      - {series: 'dispatcher_jobs_open{state="queued",site="empty"}', values: 2x20}
      - {series: 'dispatcher_jobs_overdue{site="late"}', values: 1x20}
      - {series: 'dispatcher_vehicles{status="idle",site="silent"}', values: 6x20}
      - {series: 'dispatcher_vehicles{status="lost",site="silent"}', values: 4x20}
      - {series: 'dispatcher_fallbacks_total{site="policy"}', values: 0x15 1x4}
      - {series: 'dispatcher_refusals_total{site="garbled"}', values: 0+60x20}
      - {series: 'dispatcher_tick_gap_seconds_sum{site="busy"}', values: 0+60x20}
      - {series: 'dispatcher_tick_gap_seconds_count{site="busy"}', values: 0+60x20}
      - {series: 'dispatcher_disk_free_bytes{site="full"}', values: 1000x20}
    promql_expr_test:
      - expr: count by (site, alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{site="down",alertname="DispatcherDown"}', value: 1}
          - {labels: '{site="broker",alertname="DispatcherBrokerGone"}', value: 1}
          - {labels: '{site="journal",alertname="DispatcherJournalUnwritable"}', value: 1}
          - {labels: '{site="held",alertname="DispatcherJobHeld"}', value: 1}
          - {labels: '{site="wiped",alertname="DispatcherJobsAtRisk"}', value: 1}
          - {labels: '{site="cut",alertname="DispatcherJobNeedsPerson"}', value: 1}
          - {labels: '{site="blocked",alertname="DispatcherFloorIncident"}', value: 1}
          - {labels: '{site="jam",alertname="DispatcherTrafficBlocked"}', value: 1}
          - {labels: '{site="empty",alertname="DispatcherNoVehicleInService"}', value: 1}
          - {labels: '{site="late",alertname="DispatcherJobWaitingLong"}', value: 1}
          - {labels: '{site="silent",alertname="DispatcherVehiclesLost"}', value: 1}
          - {labels: '{site="policy",alertname="DispatcherPolicyFailing"}', value: 1}
          - {labels: '{site="garbled",alertname="DispatcherMessagesRefused"}', value: 1}
          - {labels: '{site="busy",alertname="DispatcherOverloaded"}', value: 1}
          - {labels: '{site="full",alertname="DispatcherDiskLow"}', value: 1}
