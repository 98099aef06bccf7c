"""Amounts that are written with their currency."""

import re

from .conventions import normal

CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DEM DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY "
    "KES KRW MAD MXN MYR NGN NOK NZD PEN PHP PKR PLN RMB RON RSD RUB SAR SEK SGD THB TRY TWD UAH "
    "USD VND ZAR"
)
CURRENCY = (
    rf"(?:US|AU|CA|HK|NZ|NT|MX|[ACRS])?\$|[£¥฿₠-₿円元원]|{CODES.replace(' ', '|')}"
    r"|Euros?|(?:S?Frs?|[DNS]?kr|Rs|руб|грн|лв)\.?|zł|Kč|Ft|lei|RM|Rp|R|TL"
)
BEFORE = re.compile(rf"([+-]?)({CURRENCY}) ?([+-]?[\d.,].*)", re.IGNORECASE)
AFTER = re.compile(rf"(.*[\d.,-]) ?({CURRENCY})", re.IGNORECASE)
NO_CENTS = re.compile(r"(?<=\d)([.,])[-—]{1,2}$")  # 100.– and 100,-
LAKHS = re.compile(r"[1-9]\d?(,\d\d)+,\d{3}(\.\d+)?")  # 12,34,567


def split_currency(raw_value: str) -> tuple[str, str]:
    """An amount's number, and its currency if it has one. A scale, as in TEUR, is no currency."""
    number, currency = normal(raw_value), ""
    if match := BEFORE.fullmatch(number):
        number, currency = match[1] + match[3], match[2]
    elif match := AFTER.fullmatch(number):
        number, currency = match[1], match[2]
    if LAKHS.fullmatch(number):
        number = number.replace(",", "")
    return NO_CENTS.sub(r"\g<1>00", number), currency
