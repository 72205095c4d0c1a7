"""The solver's benchmark: `python -m benchmarks.solver FOLDER`. See docs/benchmarks.md."""
