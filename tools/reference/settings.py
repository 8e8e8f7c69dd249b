"""The reference of settings, from the fields of `Settings`."""

from pydantic.fields import FieldInfo

from app.settings import PREFIX, CertificateSettings, Settings
from tools.reference.markdown import table

_OPENING = f"""# Settings

Each setting is an environment variable: `{PREFIX}` and the name below. An empty variable counts as unset, and a flag
wins over a variable. Give all APIs and workers of a store the same values.

Each [option of a solve](fields.md#options) is a variable too. For example, `{PREFIX}TIME_LIMIT_S=5` sets the default
for all networks.

To trust a private authority, set `SSL_CERT_FILE`, or `SSL_CERT_DIR` after running `openssl rehash` on that folder."""


def page() -> str:
    """Return the page's Markdown. The client certificate comes last, since few deployments need one."""
    fields = sorted(Settings.model_fields.items(), key=lambda item: item[0] in CertificateSettings.model_fields)
    rows = [(f"`{name.upper()}`", _default(field), field.description or "") for name, field in fields]
    return f"{_OPENING}\n\n{table(('Name', 'Default', 'Meaning'), rows)}"


def _default(field: FieldInfo) -> str:
    return "" if field.default is None else str(field.default).lower()
