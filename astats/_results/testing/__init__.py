"""What the results of all tests share."""
