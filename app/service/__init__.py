"""The service's rules: how a job is accepted, claimed, recovered and ended, and how its plan is published.

A planning job plans a snapshot, telemetry or a calendar event, and publishes its plan. Every other job waits in the
what-if queue, and publishes nothing. A job's `queue_name` names its queue, as does the metrics' label `line`.
"""
