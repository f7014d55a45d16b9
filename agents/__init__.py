"""One defender."""
