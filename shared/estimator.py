"""scikit-learn's conventions for estimators, without the second that it takes to import."""

import inspect
from typing import Any, Self


class Estimator:
    """Lets `sklearn.base.clone`, grid searches and ``check_is_fitted`` work on a model.

    The constructor stores its arguments under their own names. ``fit`` returns the model, and
    leaves what it has learnt in attributes that end in an underscore.
    """

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the constructor's arguments, with those that it passes on to a base class."""
        names = [
            parameter.name
            for cls in type(self).__mro__[:-1]
            if "__init__" in vars(cls)
            for parameter in list(inspect.signature(vars(cls)["__init__"]).parameters.values())[1:]
            if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        ]
        return {name: getattr(self, name) for name in names if hasattr(self, name)}

    def set_params(self, **params: Any) -> Self:
        """Change some of the constructor's arguments, for the next fit."""
        if unknown := params.keys() - self.get_params():
            raise ValueError(f"{type(self).__name__} has no parameter {min(unknown)!r}")
        vars(self).update(params)
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn.base import BaseEstimator

        return BaseEstimator().__sklearn_tags__()
