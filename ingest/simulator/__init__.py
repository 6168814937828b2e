"""A simulated cement works, for the demo and the benchmarks. Every figure in it is invented."""
