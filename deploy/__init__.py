"""The command line, the runtimes, fleets, sweeps and benchmarks."""
