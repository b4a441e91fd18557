"""Synthetic inputs that benchmarks and tests share."""
