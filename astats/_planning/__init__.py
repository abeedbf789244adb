"""How many labels a study needs: by the paper's bound, and by simulation."""
