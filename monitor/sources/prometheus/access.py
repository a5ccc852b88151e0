"""Where the server is, and the credentials that it takes."""

import base64
import re
import ssl
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from detectors.errors import InputError
from monitor.config.fields import read_secret
from monitor.config.prometheus import PrometheusSettings

# What an address that was copied from a browser or a data source may end with.
_ENDING = re.compile(r"(/api/v1(/query(_range)?)?|/graph)?/*$")
# And the parameters that it may have, which are the web page's or one request's.
_COPIED = re.compile(r"g\d+\..*|query|time|start|end|step")


class Access:
    """``address`` has no secret in it, and so may be shown."""

    def __init__(self, settings: PrometheusSettings) -> None:
        assert settings.url is not None
        self._settings = settings
        self._parts = parts = urlsplit(settings.url.get_secret_value())
        host = parts.netloc.rpartition("@")[2]
        self.address = f"{parts.scheme}://{host}{_ENDING.sub('', parts.path, count=1)}"
        self.parameters = [
            each for each in parse_qsl(parts.query) if not _COPIED.fullmatch(each[0])
        ]
        self.is_local = parts.hostname in ("localhost", "127.0.0.1", "::1")
        self._secrets = {value for _, value in self.parameters}

    def headers(self) -> dict[str, str]:
        """Files are read each time, since tokens are rotated."""
        settings = self._settings
        headers = {name: value.get_secret_value() for name, value in settings.headers.items()}
        self._secrets |= {word for value in headers.values() for word in value.split()[-1:]}
        user = settings.user or unquote(self._parts.username or "")
        if token := read_secret(settings.token, settings.token_file):
            headers["Authorization"] = f"Bearer {token}"
            self._secrets.add(token)
        elif user or self._parts.password:
            password = read_secret(settings.password, settings.password_file)
            password = password or unquote(self._parts.password or "")
            encoded = base64.b64encode(f"{user}:{password}".encode()).decode()
            headers["Authorization"] = f"Basic {encoded}"
            self._secrets |= {password, encoded}
        if settings.tenant:
            headers["X-Scope-OrgID"] = settings.tenant
        for name, value in headers.items():
            if re.search(r"[^ -~]", value):
                raise InputError(f"the {name} header for Prometheus must be one line of ASCII")
        return headers

    def without_secrets(self, text: str) -> str:
        """A proxy's error page may repeat the request."""
        spellings = {each for secret in self._secrets for each in (secret, quote(secret, safe=""))}
        for secret in sorted(filter(None, spellings), key=len, reverse=True):
            # A very short one would otherwise blank out parts of ordinary words.
            edge = r"\b" if len(secret) < 4 and secret.isalnum() else ""
            text = re.sub(edge + re.escape(secret) + edge, "***", text)
        return text

    def tls(self) -> ssl.SSLContext | None:
        settings = self._settings
        if self._parts.scheme != "https":
            return None
        file = settings.ca_file
        try:
            context = ssl.create_default_context(cafile=file)
            if file := settings.cert_file:
                # The empty password keeps OpenSSL from asking for one on the terminal.
                context.load_cert_chain(file, settings.key_file, password="")
        except OSError as error:
            raise InputError(f"cannot use {file} for Prometheus: {error.strerror}") from None
        return context
