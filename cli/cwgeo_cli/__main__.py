"""`python -m cwgeo_cli`."""

from cwgeo_cli.main import main

if __name__ == "__main__":
    main()
