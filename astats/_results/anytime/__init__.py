"""What the anytime-valid test says."""
