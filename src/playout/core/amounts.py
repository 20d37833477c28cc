"""Numbers as people write them: with a currency, brackets, a percent sign or thousands marks."""

from collections.abc import Iterable

import polars as pl

NUMBER = r"^[-+−]?(?:\d(?:[\d.,]|[\s'’]\d{3})*|[.,]\d+)(?:[eE][-+]?\d+)?$"
IN_DOUBT = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}(?:e-2)?$"
"""Its one mark may stand before decimals or between thousands."""
_CODES = (
    "AED|ARS|AUD|BDT|BGN|BHD|BRL|BTC|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|ETH|EUR|GBP|GHS|HKD|HUF|IDR|"
    "ILS|INR|ISK|JPY|KES|KRW|KWD|KZT|LKR|MAD|MXN|MYR|NGN|NOK|NZD|PEN|PHP|PKR|PLN|QAR|RMB|RON|RSD|"
    "RUB|SAR|SEK|SGD|THB|TRY|TWD|TZS|UAH|UGX|USDC|USDT|USD|VND|XAF|XOF|ZAR"
)
"""A list, since any three letters would make an amount of a code such as `SKU 12`."""
_WORDS = r"(?:[kK]r|S?Fr|Rs|Rp|\u0440\u0443\u0431)\.?|zł|Kč|Ft|円|元"
_CURRENCY = rf"(?:[A-Z]{{0,3}}\p{{Sc}}|(?i:{_CODES})|{_WORDS})"
_WHOLE = {
    ".": r"[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}",  # India groups by two
    ",": r"[1-9]\d{0,2}(?:\.\d{3})+",
}
"""By the decimal mark: a whole number that has the other mark between its thousands."""


def bare(cells: pl.Series) -> pl.Series:
    """Each amount as its sign, digits and marks; null for a cell that is no amount.

    >>> bare(pl.Series(["($1,200.50)", "7,00- EUR", "12%", "soon"])).to_list()
    ['-1,200.50', '-7,00', '12e-2', None]
    """
    text = cells.str.normalize("NFKC").str.replace_all("[−\u2013]", "-")
    if not text.str.contains(NUMBER).all():
        text = (
            text.set(text.str.contains(r"^[A-Za-z]+\d+$").fill_null(False), None)  # such as PHP7
            .str.replace(rf"^([-+(]?)\s*{_CURRENCY}\s*", "${1}")
            .str.replace(rf"\s*{_CURRENCY}\s*([-)]?)$", "${1}")
            .str.replace(r"\s*%(\)?)$", "e-2${1}")
            .str.replace(r"^\(\s*([\d.,].*?)\s*\)$|^([\d.,].*?)\s*-$", "-${1}${2}")
            .str.replace(r"^([-+])\s+", "${1}")
        )
    is_amount = text.str.contains(NUMBER).fill_null(False)
    return text.set(~is_amount, None)


def currencies(cells: pl.Series) -> list[str]:
    """Those that the amounts name."""
    return cells.str.extract(_CURRENCY, 0).drop_nulls().unique(maintain_order=True).to_list()


def fits(amounts: pl.Series, mark: str) -> pl.Series:
    """For each bare amount: whether it is a number if `mark` is the decimal mark."""
    whole = rf"\d*|\d+(?:[\s'’]\d{{3}})+|{_WHOLE[mark]}"
    fraction = rf"[{mark}]\d*(?:\s\d{{3}})*"
    return amounts.str.contains(rf"^[-+]?(?:{whole})(?:{fraction})?(?:[eE][-+]?\d+)?$")


def shown_marks(amounts: pl.Series) -> set[str]:
    """The decimal marks that some bare amount proves, as `2,5` and `1.000.000` prove the comma."""
    point, comma = fits(amounts, "."), fits(amounts, ",")
    return {mark for mark, only in [(".", point & ~comma), (",", comma & ~point)] if only.any()}


def marks_of_columns(columns: Iterable[pl.Series]) -> set[str]:
    """The decimal marks that are proved by those columns of text that hold only amounts."""
    found: set[str] = set()
    for cells in columns:
        amounts = bare(cells.drop_nulls())
        if (fits(amounts, ".") | fits(amounts, ",")).fill_null(False).all():
            found |= shown_marks(amounts)
    return found


def as_floats(amounts: pl.Series, mark: str) -> pl.Series:
    """Bare amounts as floats. `mark` is the decimal mark of those that could have either."""
    other = "," if mark == "." else "."

    def read(decimal: str, thousands: str) -> pl.Series:
        digits = amounts.str.replace_all(rf"[\s'’{thousands}]", "")
        floats = digits.str.replace(decimal, ".", literal=True).cast(pl.Float64, strict=False)
        return floats.set(~fits(amounts, decimal).fill_null(False), None)

    floats = read(mark, other)
    is_done = floats.null_count() == amounts.null_count()
    return floats if is_done else floats.fill_null(read(other, mark))
