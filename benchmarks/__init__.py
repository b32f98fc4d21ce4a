"""Measurements of speed, memory and outcomes. Run each as `python -m benchmarks.NAME`."""
