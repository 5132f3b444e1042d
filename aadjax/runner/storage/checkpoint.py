"""A state on disk: a NumPy archive with a JSON header, written atomically and read without pickle."""

import json
import os
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass, replace
from functools import reduce
from pathlib import Path
from typing import NamedTuple, cast

import jax
import numpy as np

from aadjax._files import DAMAGE, check_writable, from_npz, to_npz, write_file
from aadjax._types import FilePath, Json, PyTree
from aadjax.core import engine, generation
from aadjax.core.algorithm import Algorithm
from aadjax.core.errors import InputError, writing
from aadjax.core.fingerprint import (
    describe_algorithm,
    describe_problem,
    differences,
    former_algorithm,
    former_problem,
)
from aadjax.core.problem import Problem
from aadjax.core.state import State
from aadjax.runner.storage.recipe import from_recipe, recipe_of

FORMAT, VERSION = "aadjax checkpoint", 2

_HEADER_TYPES = {
    "problem": dict,
    "algorithm": dict,
    "n_obj": int,
    "objective_names": list | None,
    "run": dict,
}
_REMEDY = "It was left untouched. To start afresh, delete it or give another path."


class Saved(NamedTuple):
    """A checkpoint's contents. `problem` knows its objectives; `run` and `arrays` are from `minimize`."""

    problem: Problem
    algorithm: Algorithm
    state: State
    run: dict[str, Json]
    arrays: dict[str, np.ndarray]


class Checkpoint:
    """The file of one run. The fingerprint is taken once, before any evaluation can alter a closure.

    An `algorithm` of None stands for "auto": the file says what was chosen.
    """

    def __init__(self, path: object, problem: Problem, algorithm: Algorithm | None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"A checkpoint's path must name a file, such as 'run.npz'; got {path!r}.")
        engine.check_problem(problem) if algorithm is None else engine.check_types(problem, algorithm)
        # Resolved now, since a simulator may change the working directory.
        self.path, self.problem, self.algorithm = Path(path).expanduser().resolve(), problem, algorithm
        if self.path.is_dir():
            raise InputError(f"{self.path} is a folder. Give a checkpoint a file's name, such as 'run.npz'.")
        self.identity = {"problem": describe_problem(problem)}
        if algorithm is not None:
            self.identity["algorithm"] = describe_algorithm(algorithm)

    def check_writable(self) -> None:
        """Refuse a place that cannot be written to, before any work is done."""
        with writing(self.path):
            check_writable(self.path)

    def write(
        self,
        problem: Problem,
        algorithm: Algorithm,
        state: State,
        run: Mapping[str, Json],
        arrays: Mapping[str, np.ndarray],
    ) -> None:
        """Replace the file in one step, so that a reader finds the old state or the new."""
        header = {"format": FORMAT, "version": VERSION, **self.identity}
        header |= {"n_obj": problem.n_obj, "objective_names": problem.given_names, "run": dict(run)}
        if self.algorithm is None:
            header |= {"algorithm": describe_algorithm(algorithm), "chosen": recipe_of(algorithm)}
        leaves, _ = _by_path(replace(state, key=jax.random.key_data(state.key)))
        leaves |= {f"run.{name}": array for name, array in arrays.items()}
        write_file(self.path, to_npz({"header": np.array(json.dumps(header)), **leaves}, compress=False))

    def read(self) -> Saved:
        """Return the contents, refusing a damaged file and one of another problem or algorithm."""
        arrays = self._arrays()
        header = self._header(arrays)
        self._check_identity(header)
        problem = self.problem.with_objectives(header["n_obj"], header["objective_names"])
        algorithm = self.algorithm or self._chosen(header)
        with engine.precision_of(problem):
            start = engine.as_key(0), np.int32(0)
            blank = jax.eval_shape(generation.start, problem.essentials(), algorithm, *start)
        wanted, structure = _by_path(replace(blank, key=np.zeros(2, np.uint32)))
        for name, leaf in wanted.items():
            if name not in arrays and (default := _default(blank, name)) is not MISSING:
                if default is None:  # A part that the run did without begins as in a new run.
                    fresh, _ = _by_path(engine.compiled_call(generation.start, problem, algorithm, *start))
                    default = fresh[name]
                arrays[name] = np.full(leaf.shape, default, leaf.dtype)
            if name not in arrays or (arrays[name].shape, arrays[name].dtype) != (leaf.shape, leaf.dtype):
                raise self.refusal(f"does not hold {name} as {leaf.dtype} of shape {leaf.shape}")
        state = structure.unflatten([arrays[name] for name in wanted])
        state = replace(state, key=engine.as_key(state.key))
        state = jax.tree.map(jax.numpy.asarray, state) if problem.jit else state
        return Saved(problem, algorithm, state, header["run"], within(arrays, "run"))

    def refusal(self, cause: str) -> InputError:
        """Return the error for a file that cannot be used."""
        return InputError(f"The checkpoint {self.path} {cause}. {_REMEDY}")

    def _chosen(self, header: Mapping[str, Json]) -> Algorithm:
        if "chosen" not in header:
            raise self.refusal(
                f"belongs to another algorithm: it was made with {header['algorithm'].get('name')}, not "
                f'"auto"'
            )
        try:
            algorithm = from_recipe(header["chosen"])
            engine.check_algorithm(algorithm)
        except (KeyError, TypeError, ValueError) as error:
            raise self.refusal(f"holds an algorithm that this aadjax cannot build ({error})") from None
        return algorithm

    def _arrays(self) -> dict[str, np.ndarray]:
        try:
            return from_npz(self.path)
        except (FileNotFoundError, PermissionError) as error:
            raise InputError(f"Cannot read the checkpoint {self.path}: {error.strerror}.") from None
        except (*DAMAGE, OSError):
            raise self.refusal("is cut short, damaged, or not a checkpoint") from None

    def _header(self, arrays: Mapping[str, np.ndarray]) -> dict[str, Json]:
        try:
            header = json.loads(arrays["header"].item())
            ours, version = header["format"] == FORMAT, header["version"]
        except (KeyError, TypeError, ValueError):
            ours = False
        if not ours:
            raise self.refusal("was not written by aadjax")
        if version not in range(1, VERSION + 1):
            raise self.refusal(
                f"has format version {version!r}, but this aadjax reads up to {VERSION}: upgrade it"
            )
        if not all(isinstance(header.get(key, ...), kind) for key, kind in _HEADER_TYPES.items()):  # type: ignore[arg-type]
            raise self.refusal("has a damaged header")
        return header

    def _check_identity(self, header: Mapping[str, Json]) -> None:
        doubts = []
        for what, given in self.identity.items():
            if header["version"] == 1 and differences(header[what], given):
                algorithm = self.algorithm if what == "algorithm" else None
                doubts.append(former_algorithm(algorithm) if algorithm else former_problem(self.problem))
                given = doubts[-1].description
            if changes := differences(header[what], given):
                cause = f"belongs to another {what}: {'; '.join(changes)}"
                if len(changes) == 1 and changes[0].startswith("function ") and "function" in header[what]:
                    cause += (
                        ". Its code, or a value that it reads, has changed. If it still computes the same, "
                        f"pass version={header[what]['function']!r} to Problem"
                    )
                raise self.refusal(cause)
        for former in doubts:
            former.warn_of_doubt(f"The checkpoint {self.path}")


def save_state(path: FilePath, problem: Problem, algorithm: Algorithm, state: State) -> None:
    """Write a state to `path`, atomically, with the fingerprints of its problem and algorithm.

    Examples
    --------
    >>> import tempfile
    >>> problem, algorithm = aad.Problem(None, aad.Box([0, 0], 1), n_obj=2), aad.AAD(pop_size=8)
    >>> state = aad.init(problem, algorithm, 0, max_evals=80)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     aad.save_state(f"{folder}/run.npz", problem, algorithm, state)
    ...     int(aad.load_state(f"{folder}/run.npz", problem, algorithm).max_evals)
    80
    """
    engine.check_state(problem, algorithm, state)
    file = Checkpoint(path, problem, algorithm)
    file.check_writable()
    file.write(problem, algorithm, state, {}, {})


def load_state(path: FilePath, problem: Problem, algorithm: Algorithm) -> State:
    """Return the state that `save_state` or `minimize` wrote, if it belongs to this problem and algorithm."""
    engine.check_types(problem, algorithm)
    return Checkpoint(path, problem, algorithm).read().state


def within(arrays: Mapping[str, np.ndarray], group: str) -> dict[str, np.ndarray]:
    """Return the arrays whose names begin with `group` and a dot, without that."""
    prefix = f"{group}."
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def _by_path(state: State) -> tuple[dict[str, PyTree], PyTree]:
    leaves, structure = jax.tree.flatten_with_path(state)
    return {jax.tree_util.keystr(path, simple=True, separator="."): leaf for path, leaf in leaves}, structure


def _default(state: State, path: str) -> object:
    """Return the default of the field at `path`, or MISSING: it may be newer than the checkpoint."""
    *owners, name = path.split(".")
    owner = reduce(lambda node, step: getattr(node, step, None), owners, cast(object, state))
    if is_dataclass(owner):
        return next((f.default for f in fields(owner) if f.name == name), MISSING)
    return getattr(owner, "_field_defaults", {}).get(name, MISSING)
