"""What every HTML page shares: writing, drawing and number formats."""
