"""`python -m shadowband.study` fits the shipped models again, and writes them into the package."""

from shadowband.study.shipped import fit_all

if __name__ == "__main__":
    fit_all()
