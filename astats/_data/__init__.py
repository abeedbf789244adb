"""The border: whatever users bring is checked here, for Python and R alike."""
