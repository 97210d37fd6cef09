"""What scikit-learn asks of an estimator, without depending on it."""

from __future__ import annotations

import inspect
from typing import Any, Self

import numpy as np

from spark_mst.errors import InputError


class Clusterer:
    """Its parameters are those of `__init__`, which stores them unchecked. Fitted attributes end in an underscore."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        if unknown := sorted(set(params) - set(known := self.get_params())):
            raise InputError(f"Invalid parameter {unknown[0]!r} for {self!r}. Choose from: {', '.join(known)}.")
        vars(self).update(params)
        return self

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        given = {name: repr(value) for name, value in self.get_params().items()}
        changed = (f"{name}={value}" for name, value in given.items() if value != repr(defaults[name].default))
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        pairwise = self.get_params().get("metric") == "precomputed"
        accepted = InputTags(sparse=True, allow_nan=not pairwise, pairwise=pairwise, positive_only=pairwise)
        return Tags("clusterer", TargetTags(required=False), input_tags=accepted)

    def _check_fitted(self) -> None:
        if hasattr(self, "labels_"):
            return
        try:
            from sklearn.exceptions import NotFittedError
        except ImportError:
            NotFittedError = InputError
        raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call `fit` first.")

    def _forget(self) -> None:
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)

    def _remember_features(self, data: Any, width: int | None) -> None:
        if width is not None:
            self.n_features_in_ = width
        if (names := _column_names(data)) is not None:
            self.feature_names_in_ = names

    def _check_features(self, data: Any, width: int | None) -> None:
        names, fitted = _column_names(data), getattr(self, "feature_names_in_", None)
        if names is not None and fitted is not None and not np.array_equal(names, fitted):
            raise InputError(
                "The feature names should match those that were passed during fit, and be in the same order: "
                f"{', '.join(fitted[:10])}{', ...' * (len(fitted) > 10)}."
            )
        if width != (expected := getattr(self, "n_features_in_", None)):
            raise InputError(
                f"X has {width or 'no'} features, but {type(self).__name__} is expecting {expected or 'no'} features "
                "as input. Pass items of the kind that it was fitted on."
            )


def _column_names(data: Any) -> np.ndarray | None:
    names = list(getattr(data, "column_names", getattr(data, "columns", ())))
    return np.array(names, object) if names and all(isinstance(name, str) for name in names) else None
