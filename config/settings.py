"""Settings come from the environment or `.env`; `.env.example` lists them."""

import json
from decimal import Decimal
from pathlib import Path
from typing import Any

import django_stubs_ext
import environ

from common.legal_periods import DEBIT_NOTICE
from config.secret_key import stored_secret_key

django_stubs_ext.monkeypatch()

PACKAGE_DIR = Path(__file__).resolve().parent.parent  # holds the top-level folders

env = environ.Env()
if Path(".env").is_file():
    env.read_env(".env")

DATA_DIR = Path(env.str("DATA_DIR", default="") or "data").resolve()
DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)

DEBUG = env.bool("DEBUG", default=False)
SECRET_KEY = env.str("SECRET_KEY", default="") or stored_secret_key(DATA_DIR / "secret_key")
ALLOWED_HOSTS = env.list("ALLOWED_HOSTS", default=["127.0.0.1", "localhost"])

INSTALLED_APPS = [
    "tools.benchmark",
    "tools.demo",
    "tools.upkeep",
    "web.office.apps.OfficeConfig",
    "web.storefront",
    "web.portal",
    "web.retailer",
    "exchange.imports",
    "billing.accounting",
    "exchange.price_notices",
    "billing.payments",
    "exchange.product_sheets",
    "exchange.correspondence",
    "billing.invoicing",
    "bonuses",
    "contracts.sharing",
    "contracts.document_store",
    "contracts.retailer",
    "contracts.agreements",
    "contracts.metering",
    "contracts.tariffs",
    "contracts.users",
    "common.framework",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "simple_history",
    "web.office.apps.BackOfficeConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "common.framework.content_security.ContentSecurityPolicyMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "common.framework.once.act_once",
    "django.contrib.messages.middleware.MessageMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "contracts.users.middleware.StaffSecondFactorMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "exchange.correspondence.middleware.send_mails_after_request",
    "common.framework.redis_outage.BrokerOutageMiddleware",
    "web.office.middleware.tell_of_flagged_invoices",
]

ROOT_URLCONF = "config.urls"
WSGI_APPLICATION = "config.wsgi.application"

_TEMPLATE_LOADERS = [
    "django.template.loaders.filesystem.Loader",
    "django.template.loaders.app_directories.Loader",
    "zaehlwerk.TemplateLoader",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [PACKAGE_DIR / "templates"],
        "OPTIONS": {
            "loaders": [("django.template.loaders.cached.Loader", _TEMPLATE_LOADERS)],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    },
]

# Database

SQLITE_FILE = DATA_DIR / "zaehlwerk.sqlite3"
if DATABASE_URL := env.str("DATABASE_URL", default=""):
    DATABASES = {"default": env.db_url_config(DATABASE_URL) | {"CONN_HEALTH_CHECKS": True}}
    if DATABASES["default"]["ENGINE"].endswith("postgresql"):
        DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": SQLITE_FILE,
            # SQLite has no row locks: each transaction takes the write lock as it begins.
            "OPTIONS": {
                "transaction_mode": "IMMEDIATE",
                "timeout": 120,
                "cached_statements": 2000,  # the triggers make them slow to prepare
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA recursive_triggers=ON",
            },
        },
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# Tasks

REDIS_URL = env.str("REDIS_URL", default="")
CELERY_BROKER_URL = REDIS_URL or "memory://localhost/"
REDIS_TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 2}  # seconds that a page waits
_REDIS_PREFIX = env.str("REDIS_PREFIX", default="zaehlwerk:")
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "global_keyprefix": _REDIS_PREFIX,
    "socket_connect_timeout": 2,
    "max_retries": 0,
}
CELERY_TASK_PUBLISH_RETRY_POLICY = {"max_retries": 1, "interval_start": 0}
CELERY_TASK_ALWAYS_EAGER = not REDIS_URL
CELERY_TASK_EAGER_PROPAGATES = True
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_REJECT_ON_WORKER_LOST = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 400_000  # kB
CELERY_TIMEZONE = "Europe/Vienna"
CELERY_BEAT_SCHEDULE_FILENAME = str(DATA_DIR / "schedule")
CELERY_BROKER_CONNECTION_MAX_RETRIES = None  # workers and scheduler outwait any outage of Redis
# A worker that is started without -Q serves all.
CELERY_TASK_QUEUES: dict[str, dict[str, str]] = {"celery": {}, "documents": {}, "mails": {}}
CELERY_TASK_ROUTES = {
    f"zaehlwerk.correspondence.tasks.{task}": {"queue": queue}
    for task, queue in {
        "render_documents": "documents",
        "send_mails": "documents",
        "make_print_batch": "documents",
        "send_awaited_mails": "mails",
    }.items()
}

# Mail

if EMAIL_URL := env.str("EMAIL_URL", default=""):
    vars().update(env.email_url_config(EMAIL_URL))
    if vars()["EMAIL_PORT"] == 465:  # TLS from the first byte; django-environ reads smtps as STARTTLS
        EMAIL_USE_TLS, EMAIL_USE_SSL = False, True
else:  # nothing leaves the machine
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = DATA_DIR / "mail"
EMAIL_TIMEOUT = 30
SEND_MAILS_AFTER_REQUEST = not REDIS_URL
DEFAULT_FROM_EMAIL = SERVER_EMAIL = env.str("DEFAULT_FROM_EMAIL", default="") or "zaehlwerk@localhost"

# Login and transport security

AUTH_USER_MODEL = "users.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
AUTHENTICATION_BACKENDS = ["zaehlwerk.users.backends.Backend"]  # stored sessions hold this path
LOGIN_URL = ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
PASSWORD_RESET_TIMEOUT = 2 * 3600
STAFF_NEED_SECOND_FACTOR = env.bool("STAFF_NEED_SECOND_FACTOR", default=True)

ACCOUNT_ADAPTER = "web.login.adapters.AccountAdapter"
ACCOUNT_FORMS = {
    "login": "web.login.forms.LoginForm",
    "reauthenticate": "web.login.forms.ReauthenticateForm",
    "change_password": "web.login.forms.ChangePasswordForm",
    "reset_password": "web.login.forms.ResetPasswordForm",
    "reset_password_from_key": "web.login.forms.ResetPasswordKeyForm",
}
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_EMAIL_VERIFICATION = "none"  # the invitation has proved the address
ACCOUNT_EMAIL_NOTIFICATIONS = True
ACCOUNT_SESSION_REMEMBER = False
ACCOUNT_RATE_LIMITS = {"reset_password": "20/h/ip,5/h/key", "portal_change": "60/h/user"}
MFA_ADAPTER = "web.login.adapters.SecondFactorAdapter"
MFA_ALLOW_UNVERIFIED_EMAIL = True
MFA_TOTP_TOLERANCE = 1

# Throttling counts here, so all processes must share it.
DATABASE_CACHE: dict[str, Any] = {
    "BACKEND": "django.core.cache.backends.db.DatabaseCache",
    "LOCATION": "users_cache",
    "OPTIONS": {"MAX_ENTRIES": 50_000},
}
_REDIS_CACHE = {
    "BACKEND": "common.framework.redis_outage.RedisOrDatabaseCache",
    "LOCATION": REDIS_URL,
    "KEY_PREFIX": f"{_REDIS_PREFIX}cache",
    "OPTIONS": REDIS_TIMEOUTS,
}
CACHES = {"default": _REDIS_CACHE if REDIS_URL else DATABASE_CACHE}

HTTPS = env.bool("HTTPS", default=not DEBUG)
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = HTTPS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = HTTPS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if HTTPS else 0
SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
if env.bool("BEHIND_PROXY", default=False):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    ALLAUTH_TRUSTED_PROXY_COUNT = env.int("PROXY_COUNT", default=1)  # each appends to X-Forwarded-For

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        **{name: ["'none'"] for name in ("default-src", "base-uri", "frame-ancestors")},
        **{f"{kind}-src": ["'self'"] for kind in ("script", "style", "font", "connect")},
        "img-src": ["'self'", "data:"],  # QR codes are data
        "form-action": ["'self'"],
    },
}

# Customer pages

SITE_NAME = env.str("SITE_NAME", default="") or "Zählwerk"
SITE_URL = (env.str("SITE_URL", default="") or "http://127.0.0.1:8000").rstrip("/")  # for links in mails

# Personal data

PURGE_OLD_DATA = env.bool("PURGE_OLD_DATA", default=True)

# Language and time

LANGUAGE_CODE = "de"
LANGUAGES = [("de", "Deutsch"), ("en", "English")]
LOCALE_PATHS = [PACKAGE_DIR / "config" / "locale"]
FORMAT_MODULE_PATH = "common.framework.formats_by_language"
TIME_ZONE = "Europe/Vienna"

# Files

STATIC_URL = "static/"
WHITENOISE_USE_FINDERS = True  # served from the package, so there is no collectstatic step
MEDIA_ROOT = DATA_DIR / "documents"
STORAGES = {
    "default": {
        "BACKEND": env.str("DOCUMENT_STORAGE", default="") or "django.core.files.storage.FileSystemStorage",
        "OPTIONS": json.loads(env.str("DOCUMENT_STORAGE_OPTIONS", default="") or "{}"),
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

# Logs

LOG_LEVEL = (env.str("LOG_LEVEL", default="") or "WARNING").upper()
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"()": "logging.Formatter" if DEBUG else "tools.upkeep.logs.DiscreetFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": LOG_LEVEL},
    "loggers": {
        "django": {"handlers": [], "level": LOG_LEVEL},
        # Below that, these write addresses that may hold a key, or dozens of lines for each PDF.
        **{name: {"level": "WARNING"} for name in ("httpx", "httpcore", "weasyprint", "fontTools")},
        # The development server quotes each address whole.
        "django.server": {"handlers": [], "level": "INFO" if DEBUG else "CRITICAL", "propagate": True},
    },
}

# Imports

IMPORT_FOLDER = env.str("IMPORT_FOLDER", default="")
IMPORT_SETTLE_SECONDS = env.int("IMPORT_SETTLE_SECONDS", default=60)
FETCH_MARKET_DATA = env.bool("FETCH_MARKET_DATA", default=False)
FETCH_TIMEOUT_SECONDS = env.float("FETCH_TIMEOUT_SECONDS", default=30)
AWATTAR_URL = env.str("AWATTAR_URL", default="https://api.awattar.at")
GEOSPHERE_URL = env.str("GEOSPHERE_URL", default="https://dataset.api.hub.geosphere.at")

# Text messages

SMS_GATEWAY_URL = env.str("SMS_GATEWAY_URL", default="")  # none are sent without it
SMS_GATEWAY_AUTHORIZATION = env.str("SMS_GATEWAY_AUTHORIZATION", default="")
SMS_GATEWAY_FIELDS = env.dict("SMS_GATEWAY_FIELDS", default={})
SMS_GATEWAY_TIMEOUT = 10
SMS_SENDER = env.str("SMS_SENDER", default="")

# Billing

BILLING_BATCH_SIZE = env.int("BILLING_BATCH_SIZE", default=250)

# Payments


def _euros(name: str, *, default: str) -> Decimal:
    return Decimal((env.str(name, default="") or default).replace(",", ".")).quantize(Decimal("0.01"))


SEPA_NOTICE_DAYS = max(1, env.int("SEPA_NOTICE_DAYS", default=7))
SEPA_PAPER_NOTICE_DAYS = max(
    1, env.int("SEPA_PAPER_NOTICE_DAYS", default=env.int("SEPA_NOTICE_DAYS", default=DEBIT_NOTICE.days))
)
SEPA_OUTPUT_DIR = env.str("SEPA_OUTPUT_DIR", default="")
PASS_ON_BANK_CHARGES = env.bool("PASS_ON_BANK_CHARGES", default=True)
DUNNING_GRACE_DAYS = env.int("DUNNING_GRACE_DAYS", default=5)
DUNNING_MINIMUM = _euros("DUNNING_MINIMUM", default="5.00")
FIRST_REMINDER_FEE = _euros("FIRST_REMINDER_FEE", default="0.00")
LAST_REMINDER_FEE = _euros("LAST_REMINDER_FEE", default="5.00")
DISCONNECTION_COST = _euros("DISCONNECTION_COST", default="25.00")
GOODWILL_APPROVAL_LIMIT = _euros("GOODWILL_APPROVAL_LIMIT", default="200.00")
