"""The test with planned looks: pairs from the two ends, and the usual score test at each look."""
