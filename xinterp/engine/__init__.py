"""The only code that threads, chunks, or restores metadata."""
