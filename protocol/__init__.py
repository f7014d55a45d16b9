"""Messages, their msgpack codec, delivery of orders and the ZeroMQ transport."""
