import json
import sys
from typing import Annotated
from urllib.parse import urlencode

from typer import Option

from shm_daemon.cli import options


def load_spectrum(
    screw: Annotated[str, Option("--screw", metavar="ID", help="Which screw.")],
    wec: options.Wec = None,
    serial: Annotated[
        str | None, Option("--serial", metavar="TEXT", help="That of an earlier part in this place. '' is the first.")
    ] = None,
    url: options.DaemonUrl = None,
    config: options.DaemonConfig = None,
    token_file: options.TokenFile = None,
    as_json: options.Json = False,
) -> None:
    """Print a screw's revolutions and time by force, as CSV that `life --duty-cycle` reads."""
    from shm_daemon.cli.output import spectrum_csv, terminal
    from shm_daemon.cli.remote import Remote
    from shm_daemon.config.errors import InputError
    from shm_daemon.monitor.wording import duration

    remote = Remote(url, config, token_file)
    query = {"wec": remote.choose_wec(wec), "component": f"screw/{screw}"}
    spectrum = remote.get(f"/api/v1/load-spectrum?{urlencode(query if serial is None else query | {'serial': serial})}")
    remarks = []
    if missing := spectrum["missing_seconds"]:
        remarks.append(f"It lacks {duration(missing)} that the daemon counted before it kept spectra.")
    if not spectrum["classes"]:
        raise InputError(" ".join([f"{query['wec']} screw/{screw}: this part has no load spectrum yet.", *remarks]))
    if suspect := spectrum["suspect_seconds"]:
        remarks.append(f"In {duration(suspect)} of it a sensor is in doubt. `shm-daemon correct --list` shows when.")
    kept = f"It has been kept from {spectrum['kept_since']} to {spectrum['kept_until']}."
    terminal.tell([f"The load spectrum holds {duration(spectrum['seconds'])} of samples. {kept}", *remarks])
    sys.stdout.write(json.dumps(spectrum, indent=2) + "\n" if as_json else spectrum_csv.text_of(spectrum))
