from zaehlwerk.config.cli import main

main()
