"""Run a command on many inputs, each with an output of its own."""
