"""Tables from an estimate: tests of its terms, Table 1, accuracy and survival."""
