"""The loops of compression by bytes. Each both writes and reads, so that the two cannot disagree."""
