"""The design of an estimate: rows at random, each as likely as its label is expected to matter."""
