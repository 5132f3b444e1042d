"""What runs inside the measured processes.

A worker is a function of a `Clock` and plain keyword arguments that returns plain JSON. Those for peers
import nothing from aadjax, since some run in environments that do not have it.
"""
