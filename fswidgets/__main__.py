"""`python -m fswidgets` is the `fswidgets` command."""

from fswidgets.cli import main

if __name__ == "__main__":
    main()
