"""What carries frames between nodes: ZeroMQ, or sealed datagrams."""
