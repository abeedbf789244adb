"""Whether a formula from a file may be evaluated. It may if it can call nothing but arithmetic."""

import re

from astats._base.errors import InputError
from astats._base.names import code
from astats._base.wording import show

_FUNCTIONS = (
    "Surv strata offset cluster I C c factor as.factor ordered relevel log log2 log10 log1p sqrt "
    "exp abs scale center poly ns bs cut"
)
_QUOTED = re.compile(r"""`[\w .-]*`|(?<!\w)(?:"[\w .<>=+/-]*"|'[\w .<>=+/-]*')""")
_CALL = re.compile(
    rf"(?<![\w.])(?:np\.|splines::|survival::)?(?:{'|'.join(map(re.escape, _FUNCTIONS.split()))})\("
)


def check_harmless(formula: str) -> None:
    bare = _CALL.sub("+(", _QUOTED.sub("x", formula).replace("%in%", "+"))
    is_plain = re.fullmatch(r"[\w .+\-*/:^~(),=<>!&|\[\]]*", bare)
    if not is_plain or re.search(
        r"[\w.)\]] *\(|[)\]] *[.\[]|__|::|:=|<-|->|\blambda\b|\bfor\b", bare
    ):
        raise InputError(
            f"This needs the formula {show(formula)}, and a stored one is evaluated only if it has "
            f"nothing but the usual functions. Use {code('fit.refit()')} with that formula first."
        )
