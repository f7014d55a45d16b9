"""Where the nodes run: in one process, in a process each, or on Ray."""
