"""The public functions, and running them to the end with an oracle or a replay."""
