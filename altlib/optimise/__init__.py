"""Batched Newton's method, with and without constraints. It knows no model."""
