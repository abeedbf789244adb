"""The ask/tell engine. It knows arrays, and nothing of frames, files or R."""
