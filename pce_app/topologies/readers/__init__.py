"""One reader per foreign format. Each gives a `Graph` as the source has it."""
