"""The result of an estimate, and what it says."""
