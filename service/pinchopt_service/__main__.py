"""`python -m pinchopt_service` is the `pinchopt` command."""

from pinchopt_service.cli import main

if __name__ == "__main__":
    main()
