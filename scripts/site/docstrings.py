"""Adapts our docstrings for Griffe, which reads them for the reference."""

import re
from typing import Any

import griffe


class Docstrings(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """Griffe takes a section for code only if it is called "Examples"."""
        if obj.docstring:
            obj.docstring.value = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """A field's entry would be empty, since its class describes it under "Attributes"."""
        sections = cls.docstring.parse("google", warnings=False) if cls.docstring else []
        for section in sections:
            for said in section.value if section.kind.value == "attributes" else []:
                for name in said.name.split(", "):
                    if (field := cls.members.get(name)) and not field.docstring:
                        field.docstring = griffe.Docstring(said.description, parent=field)

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        """A property that a function makes has its docstring only at run time."""
        made = isinstance(attr.value, griffe.ExprCall) and "class-attribute" in attr.labels
        if made and not attr.docstring and not attr.name.startswith("_"):
            thing = getattr(griffe.dynamic_import(attr.parent.path), attr.name, None)
            if isinstance(thing, property) and thing.__doc__:
                attr.docstring = griffe.Docstring(thing.__doc__, parent=attr)
