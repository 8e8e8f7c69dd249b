"""A controller: it hears of a new plan by webhook, applies the steps that lead to it, and reports back.

    WEBHOOK_SECRET=whsec_… python examples/controller.py http://127.0.0.1:8000/v1/networks/port 8080

It needs the packages httpx and standardwebhooks, and SLICEPLAN_TOKEN if the service has one. Make `apply` your own.
"""

import json
import os
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
from standardwebhooks import Webhook, WebhookVerificationError

NETWORK, PORT = sys.argv[1], int(sys.argv[2])
TOKEN = os.environ.get("SLICEPLAN_TOKEN")
MAX_BODY_BYTES = 65_536

signatures = Webhook(os.environ["WEBHOOK_SECRET"])
service = httpx.Client(headers={"Authorization": f"Bearer {TOKEN}"} if TOKEN else {}, timeout=60, trust_env=False)


def apply(step: dict) -> None:
    """Set a level, a slice, a pool or a flow's routes. A step gives the state to reach, so it is safe to repeat."""
    if step.get("overbooks"):
        print("This step overbooks a site until later steps make room:", json.dumps(step), file=sys.stderr)
    print(json.dumps(step), flush=True)


def catch_up() -> None:
    """Go from the applied version straight to the current one. So an event that comes late or twice does no harm."""
    status = service.get(NETWORK).raise_for_status().json()
    applied, current = status["applied_version"], status["plan_version"]
    if applied != current:
        diff = service.get(f"{NETWORK}/plans/{current}/diff", params={"from": applied or 0}).raise_for_status().json()
        for step in diff["steps"]:
            apply(step)
        service.put(f"{NETWORK}/applied", json={"version": current}).raise_for_status()


class Receiver(BaseHTTPRequestHandler):
    timeout = 10

    def do_POST(self) -> None:
        """If applying fails, no 2xx is sent, and the event comes again."""
        body = self.rfile.read(min(int(self.headers.get("Content-Length", 0)), MAX_BODY_BYTES))
        try:
            event = signatures.verify(body, dict(self.headers))
        except WebhookVerificationError:
            self.send_error(401)
            return
        if event["type"] == "plan.published":
            catch_up()
        self.send_response(204)
        self.end_headers()


with HTTPServer(("127.0.0.1", PORT), Receiver) as server:
    catch_up()
    server.serve_forever()
