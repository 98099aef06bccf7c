"""Bundled mortality tables, the built-in products and the example projects."""

import tomllib
from pathlib import Path
from typing import Any


def built_in_products() -> dict[str, dict[str, Any]]:
    text = (Path(__file__).parent / "products.toml").read_text(encoding="utf-8")
    products: dict[str, dict[str, Any]] = tomllib.loads(text)["products"]
    return products
