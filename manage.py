#!/usr/bin/env python
from zaehlwerk.config.cli import main

if __name__ == "__main__":
    main()
