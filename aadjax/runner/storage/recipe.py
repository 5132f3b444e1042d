"""A built-in algorithm as JSON, so that a checkpoint resumes with what "auto" chose for it."""

import aadjax
from aadjax._types import Json
from aadjax.core.algorithm import Algorithm, options
from aadjax.core.variation import Variation


def recipe_of(value: object) -> Json:
    """Return an algorithm, or one of its options, as JSON."""
    if isinstance(value, Algorithm | Variation):
        return {"class": type(value).__name__, **{name: recipe_of(v) for name, v in options(value).items()}}
    return [recipe_of(item) for item in value] if isinstance(value, list | tuple) else value


def from_recipe(recipe: Json) -> Json:
    """Return what a recipe stands for. It builds nothing but the package's algorithms and variations."""
    if not isinstance(recipe, dict):
        return tuple(map(from_recipe, recipe)) if isinstance(recipe, list) else recipe
    kind = getattr(aadjax, recipe["class"], None)
    if not (isinstance(kind, type) and issubclass(kind, Algorithm | Variation)):
        raise ValueError(f"{recipe['class']!r} is no algorithm or variation")
    return kind(**{name: from_recipe(value) for name, value in recipe.items() if name != "class"})
