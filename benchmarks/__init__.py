"""Every figure in docs/reference/performance.md. Run `python -m benchmarks [NAME ...]`."""
