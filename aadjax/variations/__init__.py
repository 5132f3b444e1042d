"""Ways of making children, beside `Genetic`, one file each."""
