"""Problems, spaces, states and results, and the pure functions that make a generation."""
