"""Driving the engine from Python: one run here, a study in `sweep`, and their files in `storage`."""
