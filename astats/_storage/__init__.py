"""What is stored of a test, in every version of the format."""
