"""What an effect is per, in words."""

import re


def what_per(term: str, per: str) -> str:
    if not (per and term):
        return ""
    if " by " in per:
        return f"for {term} ({per})"
    if per == "?":  # It was not stored.
        return f"for {term}"
    if per == "group":
        return f"in {term}"
    if per == "contrast":
        return f"for the contrast {term}"
    if per.startswith("level vs"):  # Format 2 did not store the reference.
        return f"for {term} vs its reference"
    if per == "1":
        return f"per unit of {term}"
    if " vs " not in per:
        return f"per {per.partition(' = ')[0]} of {term}"
    value = per.partition(" vs ")[0]
    if re.fullmatch(r"[-\d.e+]+", value) and not term.endswith(("]", f"){value}")):
        return f"for {term} = {per}"
    return f"for {term.removesuffix(f'[T.{value}]').removesuffix(value) or term} = {per}"
