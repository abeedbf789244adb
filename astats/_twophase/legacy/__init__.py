"""Rules 1 and 2, by which formats 3 and 4 turn labels into an estimate. Only old files reach this.

Those formats stored no figures, so nothing here may change, or a published coefficient would.
"""
