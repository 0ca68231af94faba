"""Compression by bytes. docs/byte-format.md defines what is stored."""
