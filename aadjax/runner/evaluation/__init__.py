"""Evaluating ordinary Python: where the calls run, and what is made of what they return."""
