"""The HTTP API, its storage, file formats, pictures, client and command line."""
