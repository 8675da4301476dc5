"""Planning a test: what to expect of it, its best levels and censoring, and its size."""
