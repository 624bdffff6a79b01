"""Rewrites the generated blocks that are named as arguments, or all of them."""

import re
import sys

from . import BLOCK, generate, pages


def refreshed(block: re.Match[str]) -> str:
    opening, key, _, closing = block.groups()
    return opening + generate(key) + closing if key in (sys.argv[1:] or [key]) else block[0]


for page in pages():
    old = page.read_text(encoding="utf-8")
    if (new := BLOCK.sub(refreshed, old)) != old:
        page.write_text(new, encoding="utf-8")
        print(f"Rewrote {page.name}")
