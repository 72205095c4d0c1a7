"""Measurements of speed, memory and plan quality. They are run by hand, not as tests."""
