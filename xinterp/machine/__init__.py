"""The threads, the memory and the terminal that this process may use."""
