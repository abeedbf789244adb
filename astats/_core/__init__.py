"""What a test is made of, and its mathematics."""
