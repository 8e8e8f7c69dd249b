"""Every key of the store. A change to one, or to what it holds, needs a new `FORMAT_VERSION`.

A record is JSON. A document is JSON compressed with zlib. RQ keeps its own keys under `rq:`.
"""

FORMAT_VERSION = 5
"""The version of the stored data's format.

Each format has the keys of the one before and more, and documents with more fields, so older data is read as it is.
Format 5 also stores a network's snapshot in two parts. The network's first post splits one of an earlier format.
`tests/releases` holds the data of each release.
"""

FORMAT = "sliceplan:format"
NETWORKS = "sliceplan:networks"
"""A set of the names of all networks."""
TIMERS = "sliceplan:timers"
"""A sorted set of job ids, by when a queued job's slot ends or a running job's lease does."""
OFFERED = "sliceplan:offered"
"""A hash from each ticket that should be in an RQ queue to its job's id."""
WORKERS = "sliceplan:workers"
"""A sorted set of workers' names, by when each counts as dead."""
COUNTERS = "sliceplan:counters"
"""A hash of the metrics that must outlive a process."""
CALLS = "sliceplan:calls"
"""A sorted set of pulls and of webhooks with a backlog, by when each is due."""
CALENDARS = "sliceplan:calendars"
"""A sorted set of networks' names, by when an event of their calendar next begins, comes into force or ends."""
PROBE = "sliceplan:probe"
"""A key that the checks of the store write. It expires at once."""


def unfinished(state: str, queue_name: str) -> str:
    """A set of the ids of the jobs of one queue that are queued, or running."""
    return f"sliceplan:{state}:{queue_name}"


def network(name: str) -> str:
    """A network's record. Every transaction on the network or its jobs watches it and writes it."""
    return f"sliceplan:network:{name}"


def snapshot(name: str) -> str:
    """A hash of the last snapshot's documents: its `traffic`, those of its `Topology`, and the `clocks` of both."""
    return f"{network(name)}:snapshot"


def plans(name: str) -> str:
    """A hash of a network's published plans, as documents by version."""
    return f"{network(name)}:plans"


def authors(name: str) -> str:
    """A hash by version of the job that last evaluated it. That job's result is the version's document."""
    return f"{network(name)}:authors"


def displaced(name: str) -> str:
    """A list of the jobs that hold their own copy of a result, since its version was refreshed or dropped.

    The oldest comes first. `app.service.shared_results` explains the scheme.
    """
    return f"{network(name)}:displaced"


def outline(name: str) -> str:
    """A hash of the current plan's `outline` and `capacities`, and its `job`. It can be made again from the plan."""
    return f"{network(name)}:outline"


def planned_snapshots(name: str) -> str:
    """A hash of documents by version: the snapshot that each plan's figures are for."""
    return f"{network(name)}:planned"


def whys(name: str) -> str:
    """A hash of documents by version: the reasons for its changes. The versions of format 1 have none."""
    return f"{network(name)}:whys"


def history(name: str) -> str:
    """A sorted set of the plans' summaries, by version."""
    return f"{network(name)}:history"


def forecast(name: str) -> str:
    """A hash of the forecaster's `history` and its `track` record. Each is a line of JSON and a NumPy array."""
    return f"{network(name)}:forecast"


def ended_jobs(name: str) -> str:
    """A list of the ids of a network's ended jobs, oldest first."""
    return f"{network(name)}:ended"


def source(name: str) -> str:
    """A hash of two records: the `source`, with its credentials, and its `last_pull`."""
    return f"{network(name)}:source"


def outbox(name: str) -> str:
    """A sorted set of the events that some webhook has yet to take, by number."""
    return f"{network(name)}:outbox"


def applied(name: str) -> str:
    """A hash of two documents: the `plan` that the controller has applied, and its `outline`."""
    return f"{network(name)}:applied"


def calendar(name: str) -> str:
    """A hash of two documents: the `calendar`, and the events `in_effect`, under which the current plan is judged."""
    return f"{network(name)}:calendar"


def lease(call_id: str) -> str:
    """The token of the process that is making a call. It expires."""
    return f"sliceplan:lease:{call_id}"


def job(job_id: str) -> str:
    """A job's hash, which has its `record` and some documents.

    Its input is `snapshot`, `trace`, `plan`, `decisions` and `study`. Its answer is `result`, `diff`, `replay`,
    `survey` and `growth`.
    """
    return f"sliceplan:job:{job_id}"


def progress(job_id: str) -> str:
    """A running job's latest progress, as a record that expires."""
    return f"{job(job_id)}:progress"


def data_of_network(name: str) -> list[str]:
    """Return all of a network's keys, except its record and its jobs."""
    return [
        snapshot(name),
        plans(name),
        authors(name),
        displaced(name),
        outline(name),
        planned_snapshots(name),
        whys(name),
        history(name),
        forecast(name),
        ended_jobs(name),
        source(name),
        outbox(name),
        applied(name),
        calendar(name),
    ]
