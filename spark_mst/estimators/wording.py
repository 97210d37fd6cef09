"""Errors as an estimator's users read them: with its parameters where the command has flags."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from spark_mst.errors import SparkMstError
from spark_mst.results.messages import with_keywords


@contextmanager
def naming_parameters(names: Mapping[str, str]) -> Iterator[None]:
    """`names` has, by their flags, the parameters that are not named as keywords are."""
    try:
        yield
    except SparkMstError as error:
        if len(error.args) == 1:
            # An estimator's data is plain, so the options for reading are no remedy.
            text = re.sub(r" --skip-bad-rows [^.]*\.", "", str(error))
            error.args = (with_keywords(re.sub(r"--[a-z-]+", lambda flag: names.get(flag[0], flag[0]), text)),)
        raise
