"""Which columns of a table have which role, and under which model."""

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from fswidgets.base import checks
from fswidgets.base.errors import InputError
from fswidgets.model.columns import spelling

MODELS = ("prices", "lines", "logarithms")


class Formula:
    """The arguments of a Dataset, checked and made to agree."""

    y: Hashable | None
    x: tuple[Hashable, ...]
    model: str
    given: tuple[Hashable, ...]
    date: Hashable | None
    party: Hashable | None
    intercept: bool
    spread: str
    log: bool
    named_model: bool  # whether `model` was given

    def __init__(
        self,
        table: pd.DataFrame,
        y: Any,
        x: Any,
        model: str | None,
        given: Any,
        date: Any,
        party: Any,
        intercept: bool,
        spread: str,
        log: bool,
    ) -> None:
        names, context = _several(x), _several(given)
        if not names:
            raise InputError("x names no column. Give one, or a list of them.")
        if not all(isinstance(name, Hashable) for name in (y, *names)):
            raise InputError("y takes the name of one column, and x one name or a list of names.")
        if not all(isinstance(name, Hashable) for name in (date, party, *context)):
            raise InputError("date and party take the name of one column, and given one or a list.")
        vars(self).update(
            given=tuple(spelling(table, name) for name in context),
            date=None if date is None else spelling(table, date),
            party=None if party is None else spelling(table, party),
            y=None if y is None else spelling(table, y),
            x=tuple(spelling(table, name) for name in names),
            intercept=checks.flag("intercept", intercept) and y is not None,
            spread=checks.one_of("spread", spread, ("constant", "proportional")),
            log=checks.flag("log", log),
        )
        self._settle_model(model)
        self._check_model()

    @property
    def p(self) -> int:
        return len(self.x) + self.intercept

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments that put another table under the same model."""
        intercept = self.intercept or self.y is None
        options: dict[str, Any] = {"intercept": intercept, "spread": self.spread, "log": self.log}
        if self.model == "prices":
            options |= {"given": list(self.given), "date": self.date, "party": self.party}
        if self.model == "prices" or (self.named_model and self.like_prices):
            options["model"] = self.model
        return {"y": self.y, "x": list(self.x), **options}

    @property
    def like_prices(self) -> bool:
        return self.p == 1 and self.y is not None and self.spread == "proportional"

    @property
    def context(self) -> list[Hashable]:
        """The columns besides the quantity that may explain a price."""
        return [self.date] * (self.date is not None) + list(self.given)

    @property
    def terms(self) -> list[Hashable]:
        """The names of the coefficients."""
        return ["intercept", *self.x] if self.intercept else list(self.x)

    def _settle_model(self, model: str | None) -> None:
        """Make `model` and the older options agree."""
        context = self.context + [self.party] * (self.party is not None)
        if model is None and context and self.like_prices:
            model = "prices"
        if model is not None:
            checks.one_of("model", model, MODELS)
        if self.log and model in ("prices", "lines"):
            raise InputError(f"log=True contradicts model={model!r}. Give only one of them.")
        if context and model != "prices":
            raise InputError("given, date and party belong to prices. Add model='prices'.")
        if model == "prices":
            if self.y is None or len(self.x) > 1:
                raise InputError("model='prices' takes the value as y, and one quantity as x.")
            vars(self).update(intercept=False, spread="proportional")
        for name in context:
            if [self.y, *self.x, *context].count(name) > 1:
                raise InputError(
                    f"Column {name!r} has two roles among y, x, given, date and party. Give it one."
                )
        log = self.log or model == "logarithms"
        vars(self).update(
            log=log, model=model or ("logarithms" if log else "lines"), named_model=bool(model)
        )

    def _check_model(self) -> None:
        if self.y in self.x:
            raise InputError(f"Column {self.y!r} is both y and x. Choose different columns.")
        for name in self.x:
            if self.x.count(name) > 1:
                raise InputError(f"Column {name!r} is in x twice. Give it once.")
        if self.intercept and "intercept" in self.x:
            raise InputError(
                "A column named 'intercept' cannot be x beside the intercept. Rename it."
            )
        if self.spread == "proportional" and (self.log or self.y is None):
            raise InputError(
                "spread='proportional' needs a y column and log=False. Use spread='constant'."
            )


def _several(names: Any) -> tuple[Any, ...]:
    if names is None:
        return ()
    return tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
