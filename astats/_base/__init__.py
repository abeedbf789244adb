"""What every other part uses: errors, wording, checks, names and types."""
