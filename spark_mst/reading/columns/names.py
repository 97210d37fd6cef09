"""What the names of columns say about them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from spark_mst.errors import InputError
from spark_mst.reading.columns.header import Header, fold

END_NAMES = (("src", "dst"), ("source", "target"))
OTHER_END_NAMES = (("from", "to"), ("source", "destination"), ("node1", "node2"), ("u", "v"))
WEIGHT_NAMES = ("weight", "w", "distance", "dist", "cost", "length", "value")
LATITUDE_NAMES = ("latitude", "lat", "decimallatitude", "latitud", "latitudine", "breite", "breitengrad")
LONGITUDE_NAMES = (
    *("longitude", "lon", "lng", "long", "decimallongitude"),
    *("longitud", "longitudine", "länge", "längengrad"),
)
VECTOR_NAMES = ("embedding", "embeddings", "vector", "vectors", "features", "emb", "vec", "v")
PLACE_NAMES = ("x", "y", "z", "point", "location", "position", "coordinates", "coords")
GEOMETRY_NAMES = ("geometry", "geom", "the_geom", "wkt", "wkb_geometry")
# Latitude, then longitude, in the order in which they are tried: on the Earth, then in the sky.
_SPHERES = (
    (LATITUDE_NAMES, LONGITUDE_NAMES),
    (
        ("dec", "de", "decl", "declination", "dej", "decj", "dedeg", "decdeg", "delta"),
        ("ra", "raj", "radeg", "rightascension", "ascension", "alpha"),
    ),
    (("glat",), ("glon",)),
    (("elat",), ("elon",)),
    (("sglat", "sgb"), ("sglon", "sgl")),
    (("b",), ("l",)),
    (("alt", "altitude", "el", "elevation"), ("az", "azimuth")),
)
_KEY_WORDS = {
    *("id", "ids", "idx", "index", "key", "pk", "uid", "uuid", "fid", "oid"),
    *("no", "nr", "number", "code", "accession", "serial"),
}
_KEYS = re.compile(
    r"(?:object|user|item|doc|row|sample|customer|patient|subject|product|movie|node|record|cell|osm|geo|[fgop])id"
    r"|node|row|obs|sample|isolate|strain|subject|patient|participant|file|name|zip|zipcode|postcode|fips"
)
_EDGE_KEYS = re.compile(
    r"(?:edge|link|segment|arc|road|line|row|object|osm|way|[efg])(?:id|no|number|index)|edge|index"
)
_LABELS = ("label", "labels", "class", "cluster", "target", "category", "species", "group")
# What typing schemes list beside the loci, and derive from them.
_SEQUENCE_TYPES = re.compile(r"(?i)[\W_]*(?:(?:cg|wg|r)?st|sequence[\W_]*type)[\W_]*")
_COMPLEXES = re.compile(r"(?i)[\W_]*(?:cc|clonal[\W_]*complex|lineage|mlst[\W_]*clade)[\W_]*")
_DIRECTIONS = (
    *(("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("source", "target"), ("source", "dest")),
    *(("source", "destination"), ("origin", "destination"), ("origin", "dest"), ("start", "end"), ("head", "tail")),
    *(("parent", "child"), ("query", "reference"), ("query", "subject"), ("query", "target")),
    ("upstream", "downstream"),
)
# With the mark that a third such column would have.
_COUNTINGS = (("1", "2", "3"), ("a", "b", "c"), ("u", "v", "x"), ("i", "j", "k"), ("f", "t", "g"))
_VERTEX = re.compile(r"(?:node|vertex)(?:id|no|name)?|nid")
_MEASURE = re.compile(r"[xyz]|.*(?:lat|lon|lng|long|latitude|longitude|time|date|year|day|pos|position|coord)")


def words(name: str) -> list[str]:
    """Return the words of a name such as stop_lat or PickupLatitude."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def is_key(name: str) -> bool:
    """Whether a column so named tells rows apart, and measures nothing."""
    if name[-1:].isdecimal() or not (parts := words(name)):
        return False
    # A refractive index is a measure, and NO a gas.
    is_suffix = parts[-1] in _KEY_WORDS and (parts[-1] != "index" if len(parts) > 1 else name != "NO")
    return is_suffix or parts[0] == "id" or bool(_KEYS.fullmatch("".join(parts)))


def is_edge_key(name: str) -> bool:
    return bool(_EDGE_KEYS.fullmatch("".join(words(name))))


def is_label(name: str) -> bool:
    return name.casefold().rstrip("0123456789_.) ").endswith(_LABELS) and words(name)[-1] in _LABELS


def is_sequence_type(name: str) -> bool:
    return bool(_SEQUENCE_TYPES.fullmatch(name))


def is_complex(name: str) -> bool:
    return bool(_COMPLEXES.fullmatch(name))


def named_ends(header: Header, pairs: Sequence[tuple[str, str]]) -> list[int]:
    for pair in pairs:
        ends = [column for name in pair if (column := header.find(name)) is not None]
        if len(ends) == 2:
            return ends
    return []


class Pair(NamedTuple):
    """Two columns whose names differ only as those of an edge's ends do, such as start_node and end_node."""

    ends: list[int]
    stem: str
    directed: bool

    @property
    def names_vertices(self) -> bool:
        return bool(_VERTEX.fullmatch(self.stem)) or (self.directed and self.stem == "id")


def paired_names(names: Sequence[str]) -> list[Pair]:
    """Return the pairs, those that most surely are an edge's ends first."""
    if len(names) > 200:
        return []
    plain = {re.sub(r"[\W_]+", "", fold(name)): column for column, name in enumerate(names)}
    pairs = []
    for one, other, *third in (*_DIRECTIONS, *_COUNTINGS):
        for name, column in plain.items():
            for stem, form in ((name.removeprefix(one), "{1}{0}"), (name.removesuffix(one), "{0}{1}")):
                if stem == name or _MEASURE.fullmatch(stem) or form.format(stem, other) not in plain:
                    continue
                if not third or form.format(stem, third[0]) not in plain:
                    pairs.append(Pair([column, plain[form.format(stem, other)]], stem, not third))
    return sorted(pairs, key=lambda pair: (not pair.names_vertices, not pair.directed, not pair.stem.endswith("id")))


def latitude_and_longitude(header: Header, free: Sequence[int]) -> list[int]:
    """Return the two columns if their names tell, and none if no name does."""
    usable = set(free)

    def find(names: Sequence[str]) -> int | None:
        if (exact := header.find(*names)) in usable:
            return exact
        near = [at for at in free if set(words(header.name(at))) & set(names)]
        near = [at for at in near if not {"e", "err", "error", "pm"} & set(words(header.name(at)))] or near
        if len(near) > 1:
            raise InputError(f"several columns may be the {names[0]} ({header.listed(near)}). Give --columns LAT,LON.")
        return near[0] if near else None

    for latitudes, longitudes in _SPHERES:
        latitude, longitude = find(latitudes), find(longitudes)
        if latitude is not None and longitude is not None and latitude != longitude:
            return [latitude, longitude]
        if latitudes is LATITUDE_NAMES and (latitude, longitude) != (None, None):
            raise InputError(
                "haversine needs a latitude and a longitude, but only one is named. Give --columns LAT,LON."
            )
    if header.find("y") in usable and header.find("x") in usable:
        raise InputError("x and y do not say which is the latitude. Give --columns LAT,LON, as in --columns y,x.")
    return []


def is_latitude(name: str) -> bool:
    return bool(set(words(name)) & {*LATITUDE_NAMES, "dec", "glat"})


def is_longitude(name: str) -> bool:
    return bool(set(words(name)) & {*LONGITUDE_NAMES, "ra", "glon"})


def is_own_output(header: Header) -> bool:
    """Whether a command of this package wrote the table, with the formula guard on its ids."""
    pattern = r"src,dst,weight(,part)?(,src_string,dst_string)?"
    pattern += r"|id(,(cluster(_[^,]+)?|part|probability|outlier_score))+(,string)?"
    return bool(re.fullmatch(pattern, ",".join((header.names or ())[:1000])))
