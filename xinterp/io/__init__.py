"""Files: one module a format, and safe writing."""
