"""The command, as ``tvrestore`` or ``python -m tvrestore``."""

import gc


def run() -> None:
    """Run it in a process of its own, which need not tidy its memory at either end."""
    # Imports make few cycles but many objects, which the collector would walk again and again.
    gc.set_threshold(50_000)
    from tvrestore.cli._app import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
