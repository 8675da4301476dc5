"""Starts, restarts and the verdict on a maximum: the one place that knows models and optimisers."""
