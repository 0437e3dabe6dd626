"""Why a request was refused. Every message is safe to show to whoever sent it.

Faults in curves or model settings are `sampler.notices.InputError`, which the API answers with 422.
"""


class ServiceError(Exception):
    """`status` is the HTTP status, `code` a stable name, `retry_after` a wait in seconds."""

    status = 500
    code = "internal_error"
    retry_after: int | None = None

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class BadRequest(ServiceError):
    status = 400
    code = "bad_request"


class Unauthorized(ServiceError):
    status = 401
    code = "unauthorized"


class Forbidden(ServiceError):
    status = 403
    code = "forbidden"


class NotFound(ServiceError):
    status = 404
    code = "not_found"


class Conflict(ServiceError):
    status = 409
    code = "conflict"


class BodyTooLarge(ServiceError):
    status = 413
    code = "too_large"


class UnsupportedMedia(ServiceError):
    status = 415
    code = "unsupported_media_type"


class OverLimit(ServiceError):
    status = 422
    code = "over_limit"


class IdempotencyMismatch(ServiceError):
    status = 422
    code = "idempotency_mismatch"


class QueueFull(ServiceError):
    status = 429
    code = "queue_full"
    retry_after = 30


class Unavailable(ServiceError):
    status = 503
    code = "unavailable"
    retry_after = 5


class StorageFull(Unavailable):
    status = 507
    code = "storage_full"
    retry_after = 60


class SetupError(ServiceError):
    """The operator has something to do before the service can start."""

    code = "setup_error"
