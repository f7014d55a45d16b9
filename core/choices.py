"""Choices that both the command line and the code behind it name. The first of each is the default."""

RUNTIMES = ("process", "inline", "ray")
SWEEP_RUNTIMES = ("process", "ray")
RADIOS = ("zeromq", "udp")
PROGRAMS = ("rs-miqcqp", "miqcqp")
WAIT = 120.0  # for the other nodes of a real-time run [s]
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}  # for every process of ours
