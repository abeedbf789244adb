"""The user's table, joined to an estimate's sample for another model or a table."""
