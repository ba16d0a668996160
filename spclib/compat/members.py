"""Released members of classes that live on. Each is put back as its module is loaded."""

from collections.abc import Callable
from functools import wraps
from typing import Any


def _builder(module: Any) -> None:
    """A `Builder` without a model made one of linopy's."""
    initialise = module.Builder.__init__

    def with_default(self: Any, setup: Any, shape: Any, margins: Any, model: Any = None) -> None:
        if model is None:
            import linopy

            model = linopy.Model()
        initialise(self, setup, shape, margins, model)

    module.Builder.__init__ = with_default


def _labelled(module: Any) -> None:
    """A builder's data and a problem's `rows` were xarray's, and had all its methods."""

    def of_xarray(values: Any, name: str) -> Any:
        if name.startswith("_") or name == "axes":
            raise AttributeError(name)
        return getattr(values.to_xarray(), name)

    module.Values.__getattr__ = of_xarray


def _setup(module: Any) -> None:
    module.Setup.fast_offers = property(lambda setup: setup.case.fast_offers)


def _window(module: Any) -> None:
    """`State.conditions` was `State.carried`."""
    initialise = module.State.__init__

    @wraps(initialise)
    def either(*arguments: Any, **keywords: Any) -> None:
        if "carried" in keywords:
            keywords["conditions"] = keywords.pop("carried")
        initialise(*arguments, **keywords)

    module.State.__init__, module.State.carried = either, property(lambda state: state.conditions)


MEMBERS: dict[str, Callable[[Any], None]] = {
    "uc.builder": _builder,
    "uc.labelled": _labelled,
    "uc.setup": _setup,
    "uc.window": _window,
}
