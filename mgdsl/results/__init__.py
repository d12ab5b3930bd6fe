"""The result of a run as plain data: its schema, its file, and the plans that can be read back."""
