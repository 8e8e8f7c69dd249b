import sys
from pathlib import Path

import pytest

from tests.samples import mast_and_hub, mast_rate
from tests.service import START_PATIENCE

OPENAPI = Path(__file__).parents[3] / "openapi" / "openapi.json"
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]
# No worker runs, so a wait would last. An event stream never ends, so only its refusals are tried.
CONFIGURATION = """
[parameters]
"query.wait" = 0

[[operations]]
include-operation-id = "follow_events"
parameters = {{ "path.network" = "absent" }}

[[operations]]
include-operation-id = "delete_network"
parameters = {{ "path.network" = "spare" }}

[[operations]]
include-operation-id = "read_job"
parameters = {{ "path.id" = "{job}", "query.wait" = 0 }}
"""


@pytest.mark.slow
def test_schemathesis_finds_no_fault_and_no_undocumented_reply(api, by_hand, deployment):
    for network in "demo", "spare":
        by_hand.plan("snapshot", mast_and_hub(), network)
    by_hand.plan("telemetry", mast_rate(42), "demo")
    job = by_hand.plan("what-if", mast_rate(20), "demo")
    (deployment.folder / "schemathesis.toml").write_text(CONFIGURATION.format(job=job.id))
    run = deployment.start(
        *(Path(sys.executable).with_name("schemathesis"), "run", OPENAPI, "--url", api.url, "--no-color"),
        *("--checks", ",".join(CHECKS), "--phases", "examples,coverage,fuzzing", "--max-examples", 20, "--seed", 1),
        *("--generation-database", "none", "--suppress-health-check", "all", "--request-timeout", 60),
    )
    assert run.wait(2 * START_PATIENCE) == 0, run.log()
