"""Helpers that know nothing of wireless networks."""
