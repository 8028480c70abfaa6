"""Which column of a table is what: by its name, by its values, or by `--columns`."""
