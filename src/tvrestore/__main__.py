"""Lets ``python -m tvrestore`` run the command."""

from tvrestore.cli._app import main

if __name__ == "__main__":
    main()
