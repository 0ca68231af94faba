"""Find the nodes round a place. These modules load the compiler, so import them at first use."""
