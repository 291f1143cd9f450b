"""The benchmark against Storm and PRISM. Run it with ``python case-studies/benchmarks``."""
