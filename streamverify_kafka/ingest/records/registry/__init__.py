"""Schema Registry encodings. Only `client`, `decoder` and `protobuf` need the `registry` extra."""
