"""The border: a formula and data become a sample, alike for both languages."""
