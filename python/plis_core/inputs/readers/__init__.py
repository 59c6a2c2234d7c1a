"""One small reader for each kind of container. Each yields a `Record`."""
