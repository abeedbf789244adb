"""What a sample can estimate. An estimand knows weighted rows, but not how they were drawn."""
