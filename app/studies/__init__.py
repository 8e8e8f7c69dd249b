"""Tools for experiments: generated networks and traffic, parameter sweeps, benchmarks and replays."""
