"""The anytime-valid test: rows by a learner's ranking, and evidence by betting."""
