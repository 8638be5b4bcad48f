"""Specifications: what they allow, and whether a clock keeps to them."""
