"""The result of a test, all of it read from the ledger."""
