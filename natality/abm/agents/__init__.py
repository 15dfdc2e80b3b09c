"""The Mesa engine: the same model, one life at a time. Start with `woman`."""
