"""Tables and plots. They show numbers, and compute none."""
