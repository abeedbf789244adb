"""Guards against confounding by the adjusters. They use no label."""
