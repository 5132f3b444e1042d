"""For the API reference: show a short docstring's doctest as code, though it has no "Examples" heading."""

from typing import Any

import griffe


class HeadExamples(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring and "\nExamples\n" not in obj.docstring.value:
            obj.docstring.value = obj.docstring.value.replace("\n\n>>>", "\n\nExamples\n--------\n>>>", 1)
