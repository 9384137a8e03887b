from typing import Annotated

from typer import Option


def demo(
    duration: Annotated[
        str | None, Option("--duration", metavar="TIME", help="Stop after this long, like 30 or 5min.")
    ] = None,
    wecs: Annotated[int, Option("--wecs", metavar="N", min=1, max=100, help="In the farm.")] = 6,
) -> None:
    """Watch a simulated farm with years of history. It needs no set-up and leaves nothing behind."""
    import asyncio
    import logging

    from shm_daemon.cli.output import terminal
    from shm_daemon.cli.parsing import parse_duration

    seconds = parse_duration("--duration", duration) if duration else None
    terminal.log_to_stderr(logging.WARNING)
    terminal.tell(["Starting a broker, the daemon and a simulated farm. The first start compiles the kernels."])

    from shm_daemon.cli.demo_scene.play import play

    asyncio.run(play(seconds, wecs))
