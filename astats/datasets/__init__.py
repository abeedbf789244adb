"""Real data to try the test on."""

from importlib import resources

import pandas as pd

__all__ = ["load_flchain", "load_wilms"]


def load_wilms() -> pd.DataFrame:
    """The 4,028 children of the third and fourth National Wilms Tumor Studies.

    The costly label is ``histol``, the central laboratory's reading of the tumour:
    1 favourable, 2 unfavourable. The other columns are ``seqno`` (id), ``instit`` (the
    local reading), ``stage``, ``study``, ``rel`` (relapse), ``edrel`` (time to relapse),
    ``age`` (months) and ``in.subcohort``.

    The data are ``nwtco`` from Terry Therneau's R package survival, under the LGPL,
    version 2 or later; NOTICE beside this file gives the credit.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> load_wilms().shape
    (4028, 9)
    """
    return _load("wilms")


def load_flchain() -> pd.DataFrame:
    """Serum free light chain and mortality in 7,874 residents of Olmsted County, Minnesota.

    The columns are ``age`` (years), ``sex``, ``sample.yr``, the light chains ``kappa`` and
    ``lambda`` (mg/dL), ``flc.grp`` (the decile of their sum), ``creatinine``, ``mgus``,
    ``futime`` (days of follow-up), ``death`` (1 if it ended in death) and ``chapter`` (its cause).

    The data are ``flchain`` from Terry Therneau's R package survival, under the LGPL,
    version 2 or later; NOTICE beside this file gives the credit.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> load_flchain().shape
    (7874, 11)
    """
    return _load("flchain")


def _load(name: str) -> pd.DataFrame:
    with resources.files(__name__).joinpath(f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)
