"""Settings for the routes by which alarms reach people."""

import re
from typing import Self

from pydantic import SecretStr, model_validator

from shm_daemon.config.connections import HttpUrl, read_secret, split_url
from shm_daemon.config.errors import require_extra
from shm_daemon.config.fields import Duration, File, Section


class NotifySettings(Section):
    alertmanager_url: HttpUrl | None = None
    alertmanager_token: SecretStr | None = None
    alertmanager_token_file: File | None = None
    alertmanager_hold: Duration = 60.0
    # These URLs often hold a token.
    webhook_url: SecretStr | None = None
    webhook_url_file: File | None = None
    apprise_urls: SecretStr | None = None
    apprise_urls_file: File | None = None
    ca_file: File | None = None
    group_interval: Duration = 1800.0

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.read_alertmanager_token()
        if url := self.read_webhook_url():
            try:
                split_url(
                    re.sub(r"//[^/]*@", "//", url).replace("@", ""), ("http", "https"), "https://example.org/hook"
                )
            except ValueError as error:
                raise ValueError(f"webhook_url: {error}") from None
        if self.read_apprise_urls():
            require_extra("apprise", "apprise_urls", "notify")
        return self

    @property
    def digest_routes(self) -> list[str]:
        return ["webhook"] * bool(self.read_webhook_url()) + ["apprise"] * bool(self.read_apprise_urls())

    def read_alertmanager_token(self) -> str | None:
        return read_secret("alertmanager_token", self.alertmanager_token, self.alertmanager_token_file)

    def read_webhook_url(self) -> str | None:
        return read_secret("webhook_url", self.webhook_url, self.webhook_url_file)

    def read_apprise_urls(self) -> list[str]:
        return (read_secret("apprise_urls", self.apprise_urls, self.apprise_urls_file, words=True) or "").split()
