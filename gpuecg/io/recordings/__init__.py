"""Binary recordings and arrays: one reader a format."""
