"""Settings for what the daemon talks to: the broker, InfluxDB and its own HTTP clients."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self
from urllib.parse import SplitResult, urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from shm_daemon.config.fields import Address, Duration, File, Id, Listen, Section, Size

EMBEDDED = "embedded"
_MIN_TOKEN_LENGTH = 16


class Broker(NamedTuple):
    address: Address
    tls: bool


def split_url(url: str, schemes: tuple[str, ...], example: str) -> SplitResult:
    """Errors do not repeat the URL, which may hold a password."""
    if "@" in url:
        raise ValueError("a URL must not hold a user name or password. Use the keys for them")
    try:
        parts = urlsplit(url)
        if parts.scheme in schemes and parts.hostname and parts.port != 0 and url.isprintable():
            parts.hostname.encode("idna")
            return parts
    except ValueError:
        pass
    raise ValueError(f'this is not a usable URL. Write it like "{example}", with {" or ".join(schemes)}')


def parse_broker(url: str) -> Broker:
    parts = split_url(url, ("mqtt", "mqtts"), "mqtt://127.0.0.1:1883")
    tls = parts.scheme == "mqtts"
    return Broker(Address(parts.hostname or "", parts.port or (8883 if tls else 1883)), tls)


def _check_broker(url: str) -> str:
    if url != EMBEDDED:
        parse_broker(url)
    return url


def _check_http_url(url: str) -> str:
    split_url(url, ("http", "https"), "http://127.0.0.1:8086")
    return url.rstrip("/")


HttpUrl = Annotated[str, AfterValidator(_check_http_url)]


def read_secret(name: str, value: SecretStr | None, file: Path | None, *, words: bool = False) -> str | None:
    """The secret that is set either as `name` or through `name`_file."""
    if value is not None and file is not None:
        raise ValueError(f"both {name} and {name}_file are set. Remove one")
    try:
        secret = file.read_text("utf-8-sig").strip() if file else value and value.get_secret_value()
    except (OSError, UnicodeError):
        raise ValueError(f"{name}_file is not readable UTF-8 text. Save it again") from None
    if file and not secret:
        raise ValueError(f"{name}_file is empty. Write the {name} into it")
    if words and secret:
        return " ".join(str(secret).split())
    if secret and not str(secret).isprintable():
        raise ValueError(f"the {name} holds a line break or a control character. Remove it")
    return str(secret) if secret else None


class MqttSettings(Section):
    url: Annotated[str, AfterValidator(_check_broker)] = "mqtt://127.0.0.1:1883"
    embedded_listen: Listen = Address("127.0.0.1", 1883)
    client_id: Id | None = None
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    keepalive: Annotated[Duration, Field(ge=1, le=3600)] = 20.0
    max_payload: Size = 4e6
    look_around: bool = True
    username: str | None = None
    password: SecretStr | None = None
    password_file: File | None = None
    ca_file: File | None = None
    certificate_file: File | None = None
    key_file: File | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.read_password() and not self.username:
            raise ValueError("a password needs a username. Set it")
        if (self.ca_file or self.certificate_file or self.key_file) and not self.broker.tls:
            raise ValueError("certificates are set, but the url is not encrypted. Use mqtts://")
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs a certificate_file. Set it")
        if self.url == EMBEDDED and (self.username or self.protocol == "5"):
            raise ValueError("the embedded broker has no passwords and no MQTT 5. Use Mosquitto for those")
        if self.embedded_listen.port == 0:
            raise ValueError("embedded_listen needs a port that publishers know. Use one above 0")
        return self

    @property
    def broker(self) -> Broker:
        return Broker(self.embedded_listen, tls=False) if self.url == EMBEDDED else parse_broker(self.url)

    def read_password(self) -> str | None:
        return read_secret("password", self.password, self.password_file)


class HttpSettings(Section):
    listen: Listen = Address("127.0.0.1", 9464)
    token: SecretStr | None = None
    token_file: File | None = None
    protect_reads: bool = False

    @model_validator(mode="after")
    def _strong_token(self) -> Self:
        token = self.read_token()
        if token is not None and not (len(token) >= _MIN_TOKEN_LENGTH and token.isascii()):
            raise ValueError(f"the token is too easy to guess. Use {_MIN_TOKEN_LENGTH} or more ASCII characters")
        return self

    def read_token(self) -> str | None:
        return read_secret("token", self.token, self.token_file)


class InfluxSettings(Section):
    url: HttpUrl
    bucket: Annotated[str, Field(min_length=1)] = "shm"
    org: str | None = None
    token: SecretStr | None = None
    token_file: File | None = None
    ca_file: File | None = None
    interval: Duration = 1.0
    outbox_limit: Size = 256e6

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.read_token()
        if not self.interval.is_integer():
            raise ValueError('interval must be whole seconds. Write it like "10 s"')
        if self.outbox_limit < 2e6:
            raise ValueError('outbox_limit is too small to coarsen points in. Use "2 MB" or more')
        return self

    def read_token(self) -> str | None:
        return read_secret("token", self.token, self.token_file)
