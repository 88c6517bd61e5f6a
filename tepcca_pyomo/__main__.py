"""`python -m tepcca_pyomo` is the command `tepcca`."""

from tepcca_pyomo.cli import main

if __name__ == "__main__":
    main()
