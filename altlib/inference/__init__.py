"""Classical inference: the fits, limits and checks that users call."""
