from shm_daemon.cli import options


def run(config: options.Config) -> None:
    """Run the daemon until SIGTERM or Ctrl-C."""
    import asyncio
    import sys

    from shm_daemon.cli.output.terminal import log_to_stderr
    from shm_daemon.config.loading import load_settings

    settings = load_settings(config)
    log_to_stderr()
    # Where these are installed, numba would load them: 22 MB that no kernel uses. This hides them.
    for module in ("scipy", "cffi"):
        sys.modules.setdefault(module, None)  # type: ignore[arg-type]

    async def serve() -> None:
        from shm_daemon.cli.stop_signals import stop_signals

        with stop_signals() as stop:
            from shm_daemon.service.daemon import running  # This takes a second, and a signal may come in it.

            async with running(settings):
                await stop.wait()

    asyncio.run(serve())
