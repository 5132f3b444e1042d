"""The built-in problems by name."""

from aadjax._text import folded
from aadjax.core.errors import InputError, unknown_name
from aadjax.core.problem import Problem
from aadjax.problems import constrained_dtlz, dtlz, maf, motsp, water, wfg, zdt

_FAMILIES = (dtlz, wfg, maf, constrained_dtlz, water, motsp, zdt)
_ENTRIES = {name: entry for family in _FAMILIES for name, entry in family.ENTRIES.items()}


def get(name: str, n_obj: int | None = None, n_var: int | None = None, **options: object) -> Problem:
    """Return a built-in problem. Equal arguments give problems that share their compiled programs.

    Parameters
    ----------
    name
        One of `names()`, in any letter case, with or without hyphens and underscores.
    n_obj
        Number of objectives, at most 64. The default is 3, but 2 for ZDT, 10 for MaF8 and MaF9 and 5 for
        Water.
    n_var
        Number of variables (of cities, for MOTSP). The default is the customary one for `n_obj`.
    **options
        WFG1-9 take `k`, the number of position variables: a multiple of `n_obj - 1`, which is the default.
        MOTSP takes `correlation` (0) and `seed` (0) for a random instance, or `costs` of shape
        (n_obj, cities, cities).

    Examples
    --------
    >>> problem = aad.problems.get("c1_dtlz1", n_obj=5)
    >>> problem.name, problem.n_var, problem.reference_front().shape
    ('C1-DTLZ1', 9, (8855, 5))
    """
    name = _canonical(name)
    entry = _ENTRIES[name]
    for option in options:
        if option not in entry.options:
            raise unknown_name(f"{name} option", option, ("n_obj", "n_var", *entry.options))
    return entry.build(name, n_obj, n_var, **options)


def names() -> list[str]:
    """Return the names of the built-in problems, family by family.

    >>> aad.problems.names()[:3]
    ['DTLZ1', 'DTLZ2', 'DTLZ3']
    """
    return list(_ENTRIES)


def describe(name: str) -> str:
    """Return one line on a built-in problem: the shape of its front, its difficulties and its constraints.

    >>> aad.problems.describe("DTLZ1")
    'Linear front; many local fronts'
    """
    return _ENTRIES[_canonical(name)].summary


def _canonical(name: object) -> str:
    if not isinstance(name, str):
        raise InputError(f"name must be a problem's name, such as 'DTLZ2', got {name!r}.")
    for known in _ENTRIES:
        if folded(known) == folded(name):
            return known
    raise unknown_name("problem", name, _ENTRIES)
