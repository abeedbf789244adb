"""A test kept in a file, for labels that take days or months."""
