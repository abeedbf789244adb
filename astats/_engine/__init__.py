"""The ask/tell state machine. It knows arrays, and nothing of frames, files or R."""
