"""The experiments of the MOEA-AAD paper as data, its printed table, and the comparison of the two."""
