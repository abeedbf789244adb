"""Estimates from a two-phase sample. docs/architecture.md follows one through these files."""
