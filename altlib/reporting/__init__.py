"""From a fit to what a report should say of it."""
