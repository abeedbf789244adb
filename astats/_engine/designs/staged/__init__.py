"""The staged test: a permutation test of each stage, combined at planned looks."""
