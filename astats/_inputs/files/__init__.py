"""Files, and the frames of other libraries, as pandas frames."""
