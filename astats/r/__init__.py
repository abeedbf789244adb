"""R inside Python, through rpy2 (the extra ``r``).

After :func:`connect`, the R package uses this very process as its engine, so that
``ast_test()`` works in an ``%%R`` cell or an rpy2 script. R's data frames and formulas
can be passed to :func:`astats.ast_test` as they are.
"""

from astats.r._host import connect, from_r, to_r

__all__ = ["connect", "from_r", "to_r"]
