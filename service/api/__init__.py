"""The HTTP layer. `service.api.app.create_app` builds it."""
