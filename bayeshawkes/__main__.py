"""``python -m bayeshawkes``."""

from bayeshawkes._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
