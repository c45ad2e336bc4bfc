groups:
  - name: dispatcher
    rules:
      - alert: DispatcherDown
        expr: up{job="dispatcher"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The daemon does not answer. If it is down, new jobs wait at the broker.

      - alert: DispatcherBrokerGone
        expr: dispatcher_broker_up == 0 and dispatcher_journal_up == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The daemon cannot reach the broker, so nothing is dispatched.

      - alert: DispatcherJournalUnwritable
        expr: dispatcher_journal_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The journal cannot be written, so no job is accepted.

      - alert: DispatcherJobsAtRisk
        expr: dispatcher_problem > 0
        labels: {severity: critical}
        annotations:
          summary: Jobs or their statuses may be lost; see {{ $labels.problem }} in the log.

      - alert: DispatcherJobHeld
        expr: dispatcher_jobs_held > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A vehicle dropped out under load. Find it, and then settle its job.

      - alert: DispatcherJobNeedsPerson
        expr: dispatcher_jobs_needing_person > dispatcher_jobs_held
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A job is cut off, is refused by every vehicle, or waits for a job that has failed.

      - alert: DispatcherFloorIncident
        expr: >-
          increase(dispatcher_notices_total{event=~
          "vehicle_stalled|aisle_blocked|charger_failed|vehicle_without_charger|device_not_ready"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Something on the floor needs a look; see {{ $labels.event }} in the log.

      - alert: DispatcherTrafficBlocked
        expr: dispatcher_traffic_vehicles{state="blocked"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Vehicles block each other, or one is in the way; see traffic_blocked in the log.

      - alert: DispatcherNoVehicleInService
        expr: >-
          sum without (status) (dispatcher_vehicles{status=~"idle|moving|working"}) == 0
          and ignoring (state) dispatcher_jobs_open{state="queued"} > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Jobs are waiting, and no vehicle is in service.

      - alert: DispatcherJobWaitingLong
        expr: dispatcher_jobs_overdue > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: A job has waited past timeouts.long_wait_s; dispatcher status gives the reason.

      - alert: DispatcherVehiclesLost
        expr: >-
          dispatcher_vehicles{status="lost"}
          / ignoring (status) sum without (status) (dispatcher_vehicles) > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over a quarter of the fleet is silent.

      - alert: DispatcherPolicyFailing
        expr: increase(dispatcher_fallbacks_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The policy raised or overran, and fifo decided instead; see policy_failed in the log.

      - alert: DispatcherMessagesRefused
        expr: rate(dispatcher_refusals_total[5m]) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Messages keep being refused; see message_refused in the log.

      - alert: DispatcherOverloaded
        expr: rate(dispatcher_tick_gap_seconds_sum[5m]) / rate(dispatcher_tick_gap_seconds_count[5m]) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The event loop is late, so assignments are too.

      - alert: DispatcherDiskLow
        expr: dispatcher_disk_free_bytes < 1e9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Under 1 GB is free on the journal's disk.
