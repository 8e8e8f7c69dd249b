"""Imports the modules that the commands use, so that Python caches their bytecode. `make install` runs this."""

from importlib import import_module

_MODULES = (
    "app.cli.main",
    "solver.planning",
    "app.api.server",
    "app.worker.worker",
    "app.serve.supervisor",
    "app.formats.topology.entry",
    "app.studies.generate",
    "app.studies.remote",
    "app.studies.sweep_plot",
    "rich.progress",
    "scipy.spatial",
)

if __name__ == "__main__":
    for module in _MODULES:
        import_module(module)
