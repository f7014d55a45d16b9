"""Messages, their msgpack codec, delivery of orders and the links that carry them."""
