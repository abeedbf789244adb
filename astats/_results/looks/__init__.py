"""What the tests with `spending` say."""
