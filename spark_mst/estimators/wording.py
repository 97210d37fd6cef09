"""Errors as an estimator's users read them: with its parameters where the command has flags."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from spark_mst.errors import SparkMstError
from spark_mst.results.messages import naming_keywords

Method = TypeVar("Method", bound=Callable[..., Any])
_FLAG = re.compile(r"(?P<name>--[a-z-]+)(?P<gap> (?=\d))?")
# An estimator has no such options.
_NO_REMEDIES = re.compile(r" --skip-bad-rows [^.]*\.|give --maximum, or ")


def naming_parameters(names: Mapping[str, str]) -> Callable[[Method], Method]:
    """`names` has, by their flags, the parameters that are not named as keywords are."""

    def rename(flag: re.Match[str]) -> str:
        return names[flag["name"]] + "=" * bool(flag["gap"]) if flag["name"] in names else flag[0]

    def decorate(method: Method) -> Method:
        @functools.wraps(method)
        def reworded(*arguments: Any, **keywords: Any) -> Any:
            try:
                return method(*arguments, **keywords)
            except SparkMstError as error:
                if len(error.args) == 1:
                    text = _NO_REMEDIES.sub("", str(error))
                    error.args = (_FLAG.sub(rename, text),)
                raise

        return cast(Method, naming_keywords(reworded))

    return decorate
