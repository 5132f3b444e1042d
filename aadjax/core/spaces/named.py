"""Dicts of spaces."""

from collections.abc import Callable, Mapping
from functools import partial
from types import ModuleType

import numpy as np

from aadjax._types import AnyArray, ArrayLike, Design, Json
from aadjax.core.errors import InputError
from aadjax.core.spaces.base import Space
from aadjax.core.spaces.columns import Columns
from aadjax.core.spaces.labels import aligned, in_order, is_pandas, labels_of
from aadjax.core.spaces.structure import side_by_side


class Named(Space, stored_as="dict"):
    """A dict of spaces, in the order written."""

    def __init__(self, parts: Mapping[str, object]) -> None:
        if not parts or not all(isinstance(name, str) for name in parts):
            raise InputError(f"A dict of spaces needs one or more string keys, got {list(parts)}.")
        self.parts = {name: as_space(part, f"space[{name!r}]") for name, part in parts.items()}
        self.columns = Columns.joined([part.columns for part in self.parts.values()])
        ends = np.cumsum([part.n_var for part in self.parts.values()]).tolist()
        pairs = zip(self.parts.items(), ends, strict=True)
        self._spans = [(name, part, slice(end - part.n_var, end)) for (name, part), end in pairs]

    def decode(self, x: AnyArray) -> dict[str, Design]:
        return {name: part.decode(x[..., span]) for name, part, span in self._spans}

    def unstack(self, x: np.ndarray) -> list[Design]:
        values = (part.unstack(x[:, span]) for _, part, span in self._spans)
        return [dict(zip(self.parts, row, strict=True)) for row in zip(*values, strict=True)]

    def table(self, x: np.ndarray) -> list[np.ndarray]:
        return [column for _, part, span in self._spans for column in part.table(x[:, span])]

    def _encode(self, solutions: Design, xp: ModuleType) -> ArrayLike:
        if isinstance(solutions, list | tuple) and solutions:
            return xp.stack([self.encode(solution, xp) for solution in solutions])
        if not isinstance(solutions, Mapping) or set(solutions) != set(self.parts):
            found = list(solutions) if isinstance(solutions, Mapping) else type(solutions).__name__
            raise InputError(f"A solution must be a dict with the keys {list(self.parts)}, got {found}.")
        # A Series that holds one variable of several solutions is labelled by row.
        by_row = {name: solutions[name] for name, part in self.parts.items() if part.n_var == 1}
        by_row = {name: values for name, values in by_row.items() if is_pandas(values) and values.ndim == 1}
        solutions = {**solutions, **dict(zip(by_row, aligned(by_row, "A solution")[0], strict=True))}
        encoded = []
        for name, part in self.parts.items():
            try:
                values = solutions[name]
                if (labels := labels_of(values)) and set(labels) == set(part.names(name)):
                    values = in_order(values, part.names(name), name)
                encoded.append(part.encode(values, xp))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return side_by_side(encoded, xp)

    def names(self, stem: str = "") -> list[str]:
        return [
            n for name, part in self.parts.items() for n in part.names(f"{stem}.{name}" if stem else name)
        ]

    def _from_columns(self, columns: list[ArrayLike], names: list[str]) -> np.ndarray:
        return np.hstack([part._from_columns(columns[span], names[span]) for _, part, span in self._spans])

    def _fault(self, row: np.ndarray, column: int, names: list[str]) -> str:
        part, span = next((part, span) for _, part, span in self._spans if column < span.stop)
        return part._fault(row[span], column - span.start, names[span])

    def _check_precision(self, dtype: np.dtype, names: Callable[[], list[str]]) -> None:
        def names_in(span: slice) -> list[str]:
            return names()[span]

        for _, part, span in self._spans:
            part._check_precision(dtype, partial(names_in, span))

    def _arguments(self) -> dict[str, Json]:
        return {"parts": [[name, part.outline()] for name, part in self.parts.items()]}

    @classmethod
    def _from_arguments(cls, arguments: dict[str, Json]) -> Space:
        return cls({name: Space.from_outline(part) for name, part in arguments["parts"]})

    def _identity(self) -> object:
        return list(self.parts.items())

    def __repr__(self) -> str:
        return repr(self.parts)


def as_space(space: object, argument: str = "space") -> Space:
    """Return a space, or a dict of spaces, as one `Space`."""
    if isinstance(space, Mapping):
        return Named(space)
    if not isinstance(space, Space):
        raise InputError(
            f"{argument} must be aad.Box(lower, upper), aad.Integer(lower, upper), aad.Choice(options), "
            f"aad.Permutation(n), aad.Subset(n, k), aad.Simplex(n) or a dict of them; got {space!r}."
        )
    return space
