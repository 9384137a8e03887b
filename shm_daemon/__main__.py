from shm_daemon.cli.main import main

main()
