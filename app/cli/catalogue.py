"""The subcommands of `sliceplan`, grouped by the user's job, each with the examples of its help."""

from typing import NamedTuple


class Subcommand(NamedTuple):
    """Where a subcommand's code is, and how to use it."""

    function: str
    """Its module in `app.cli` and its function, as "module.function". It is imported only when it is needed."""
    guide: str
    """The page under docs/ that explains it."""
    examples: list[str]
    """Its arguments in each example. A test runs the examples of all subcommands in order, from a checkout."""
    needs_server: bool = False
    """True if the examples start a server or need one, so that the test leaves them out."""


JOBS = {
    "Plan what to run now": {
        "plan": Subcommand(
            "plan.plan",
            "how-to/keep-headroom.md",
            ["examples/operator.json --time-limit 3", "examples/small.json --json > plan.json"],
        ),
        "verify": Subcommand("verify.verify", "reference/model.md", ["examples/small.json plan.json"]),
        "simulate": Subcommand("simulate.simulate", "reference/simulation.md", ["examples/small.json plan.json"]),
        "export": Subcommand("export.export", "how-to/hand-over.md", ["examples/small.json plan.json --format 3gpp"]),
        "replay": Subcommand(
            "replay.replay", "how-to/measure-savings.md", ["examples/small.json examples/small-evening.csv"]
        ),
    },
    "See what breaks, and what to build": {
        "failures": Subcommand("failures.failures", "how-to/survive-failures.md", ["examples/small.json plan.json"]),
        "grow": Subcommand(
            "grow.grow", "how-to/decide-what-to-build.md", ["examples/operator.json --growth 30% --time-limit 5"]
        ),
    },
    "Describe a network": {
        "import": Subcommand(
            "importing.import_",
            "how-to/describe-your-network.md",
            ["examples/small.json --breach-risk 1% > network.json"],
        ),
        "generate": Subcommand(
            "generate.generate",
            "how-to/describe-your-network.md",
            [
                "--sites examples/sites.csv --pooled > network.json",
                "--topology operator --cells 20 --trace day.csv > network.json",
            ],
        ),
        "pull": Subcommand(
            "pull.pull", "how-to/close-the-loop.md", ["examples/operator.json examples/source.json"], needs_server=True
        ),
    },
    "Run the service": {
        "serve": Subcommand("service.serve", "how-to/run-the-service.md", ["--demo"], needs_server=True),
        "api": Subcommand(
            "service.api", "how-to/run-the-service.md", ["--redis-url redis://localhost"], needs_server=True
        ),
        "worker": Subcommand(
            "service.worker", "how-to/run-the-service.md", ["--redis-url redis://localhost"], needs_server=True
        ),
        "backup": Subcommand("service.backup", "how-to/run-the-service.md", ["networks.backup"], needs_server=True),
        "restore": Subcommand(
            "service.restore", "how-to/run-the-service.md", ["networks.backup --data-dir restored"], needs_server=True
        ),
    },
    "Compare algorithms and parameters": {
        "allocate": Subcommand(
            "allocate.allocate", "how-to/research.md", ["examples/small.json examples/decisions/small.json"]
        ),
        "sweep": Subcommand("sweep.sweep", "how-to/research.md", ["examples/small.json traffic --values 0.6,1"]),
        "bench": Subcommand("bench.bench", "how-to/research.md", ["examples/small.json --algorithms auto,greedy"]),
    },
}
"""By the title of a job, the subcommands for it. The help and the manual keep this order."""

SUBCOMMANDS = {name: subcommand for group in JOBS.values() for name, subcommand in group.items()}


def example_lines(name: str) -> list[str]:
    """The examples of a subcommand, as lines for a shell."""
    return [f"sliceplan {name} {arguments}" for arguments in SUBCOMMANDS[name].examples]
