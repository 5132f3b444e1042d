"""Measurements of aadjax. They are not part of the installed package."""
