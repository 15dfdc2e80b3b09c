"""One tolerant reader for demographic tables. What sources call things is in `vocabulary`."""
