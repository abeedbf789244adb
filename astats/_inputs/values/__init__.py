"""The values of one column: text, numbers, labels and ids."""
