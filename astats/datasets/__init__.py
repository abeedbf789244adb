"""Real data to try the test on."""

from importlib import resources

import pandas as pd

__all__ = ["load_wilms"]


def load_wilms() -> pd.DataFrame:
    """The 4,028 children of the third and fourth National Wilms Tumor Studies.

    The costly label is ``histol``, the central laboratory's reading of the tumour:
    1 favourable, 2 unfavourable. The other columns are ``seqno`` (id), ``instit`` (the
    local reading), ``stage``, ``study``, ``rel`` (relapse), ``edrel`` (time to relapse),
    ``age`` (months) and ``in.subcohort``.

    The data are ``nwtco`` from Terry Therneau's R package survival, under the LGPL,
    version 2 or later; NOTICE beside this file gives the credit.

    Examples
    --------
    >>> load_wilms().shape
    (4028, 9)
    """
    with resources.files(__name__).joinpath("wilms.csv").open("rb") as file:
        return pd.read_csv(file)
