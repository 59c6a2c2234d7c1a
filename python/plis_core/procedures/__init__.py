"""The public entry points. Each reads from top to bottom as the steps of its method."""
