"""RINEX clock files: station and satellite clocks minus a product's reference time scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import polars as pl

from tsk.diagnostics import InputError, counted, explain, listing, progress, suggest, warn
from tsk.formats.lines import plain
from tsk.formats.options import ReadOptions
from tsk.formats.revisions import KEY, keep_latest
from tsk.formats.rinex.header import CLOCK_FILE, FIRST_LABEL, LAST_LABEL, ProductHeader, read_header
from tsk.formats.rinex.records import read_records
from tsk.formats.sources import Part, Source

__all__ = ["read", "read_table", "recognises"]


@dataclass(frozen=True)
class Product:
    """One header and its records."""

    file: str
    header: ProductHeader
    rows: pl.DataFrame


def recognises(head: str) -> bool:
    """Tell whether a file that starts with `head` is a RINEX clock file."""
    return CLOCK_FILE.search(plain(head)) is not None


def read(sources: Sequence[Source], options: ReadOptions) -> Iterator[Part]:
    yield Part(sources[0].name, read_table(sources))


def read_table(sources: Sequence[Source], ref: str | None = None) -> pl.DataFrame:
    """Return a phase table of every clock minus the product's scale, or minus the clock `ref`.

    Epochs stay in the files' own time system. Where files overlap, the later one wins.
    """
    products = [product for source in progress(sources, "Reading") for product in _products(source)]
    products.sort(key=lambda product: product.rows.select(pl.max("mjd")).item())
    _refuse_mixed_time_systems(products)
    if ref is None:
        _warn_of_changed_references(products)
    else:
        products = [_against(product, ref) for product in _holding(products, ref)]
    products[:-1] = [_without_closing_epoch(*days) for days in pairwise(products)]
    tables = [(product.file, product.rows) for product in products]
    return keep_latest(tables).select(pl.exclude("time_system"), "time_system")


def _products(source: Source) -> Iterator[Product]:
    """Yield each product in a source, which may be several files joined by cat."""
    source.require_content()
    lines = plain(source.text()).split("\n")
    starts = [index for index, line in enumerate(lines) if FIRST_LABEL in line]
    if not starts:
        raise InputError(f"{source.name}: no {FIRST_LABEL} line; give a RINEX clock file (.clk)")
    for start, stop in pairwise([*starts, len(lines)]):
        end = next((index for index in range(start, stop) if LAST_LABEL in lines[index]), None)
        if end is None:
            raise InputError(f"{source.name}: no {LAST_LABEL} line; fetch the file again")
        header = read_header(lines[start:end], source.name)
        rows = read_records(lines[end + 1 : stop], end + 2, header, source.name)
        if rows.is_empty():
            raise InputError(f"{source.name}: no clock records after the header; fetch it again")
        explain(f"{source.name}: {rows.height} records, epochs in {header.time_system} time")
        yield Product(source.name, header, rows)


def _refuse_mixed_time_systems(products: Sequence[Product]) -> None:
    for earlier, later in pairwise(products):
        # BeiDou time has both spellings.
        if len({each.header.time_system.replace("BDS", "BDT") for each in (earlier, later)}) > 1:
            raise InputError(
                f"{later.file}: epochs are in {later.header.time_system} time, but those of "
                f"{earlier.file} in {earlier.header.time_system} time; read them separately"
            )


def _warn_of_changed_references(products: Sequence[Product]) -> None:
    latest: dict[str, str] = {}
    for product in products:
        scale = product.header.product_scale
        epochs = product.rows.filter(ref=scale)["mjd"].to_numpy()
        if not epochs.size:
            continue
        for references in product.header.references_within(epochs.min(), epochs.max()):
            clocks = ", ".join(sorted(references.clocks)) or "no named clock"
            if latest.setdefault(scale, clocks) != clocks:
                warn(
                    f"{product.file}: {scale} now follows {clocks} in place of {latest[scale]}, so "
                    f"all its series step at MJD {max(references.first_mjd, epochs.min()):.11g}; "
                    "differences of two clocks do not (tsk ingest-rinex --ref CLOCK)"
                )
            latest[scale] = clocks


def _without_closing_epoch(product: Product, following: Product) -> Product:
    """Leave to the next day's product the midnight with which many products also end."""
    midnight = following.rows["mjd"].min()
    if product.rows["mjd"].max() != midnight or product.rows["mjd"].min() == midnight:
        return product
    rows = product.rows.join(following.rows.filter(mjd=midnight), on=KEY, how="anti")
    repeated = counted(product.rows.height - rows.height, "record")
    explain(f"{product.file}: {repeated} of its last epoch taken from {following.file} instead")
    return replace(product, rows=rows)


def _holding(products: Sequence[Product], ref: str) -> list[Product]:
    """Return the products that have the clock `ref`: a station can miss a day."""
    lacking = [product for product in products if ref not in product.rows["clock"]]
    if len(lacking) == len(products):
        known = sorted(products[0].rows["clock"].unique())
        raise InputError(f"{products[0].file}: --ref {ref} is not in the file{suggest(ref, known)}")
    if lacking:
        warn(f"{listing(product.file for product in lacking)} left out for lack of --ref {ref}")
    return [product for product in products if ref in product.rows["clock"]]


def _against(product: Product, ref: str) -> Product:
    """Refer every other clock to `ref`, at the epochs that both have."""
    rows = product.rows
    reference = rows.filter(pl.col("clock") == ref).select("mjd", "ref", "x_ns", "u_ns").unique()
    others = rows.filter(pl.col("clock") != ref)
    pairs = others.join(reference, on=["mjd", "ref"], suffix="_ref", maintain_order="left")
    if pairs.is_empty():
        raise InputError(f"{product.file}: no clock shares an epoch with --ref {ref}")
    if pairs.height < others.height:
        lost = counted(others.height - pairs.height, "record")
        warn(f"{product.file}: left out {lost} at epochs without {ref}")
    differences = pairs.select(
        "mjd",
        "clock",
        ref=pl.lit(ref),
        x_ns=pl.col("x_ns") - pl.col("x_ns_ref"),
        u_ns=(pl.col("u_ns") ** 2 + pl.col("u_ns_ref") ** 2).sqrt(),
        time_system="time_system",
        line="line",
    )
    return replace(product, rows=differences)
