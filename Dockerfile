FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/phasewise \
    && /opt/phasewise/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --create-home --uid 10001 phasewise \
    && install -d -m 700 -o phasewise /data
COPY --from=build /opt/phasewise /opt/phasewise
# Closed from the start: until a key is created, every request is refused.
ENV PATH=/opt/phasewise/bin:$PATH \
    PHASEWISE_DATA_DIR=/data \
    PHASEWISE_REQUIRE_KEYS=true
USER 10001
WORKDIR /home/phasewise
EXPOSE 8000
CMD ["phasewise", "serve", "--host", "0.0.0.0", "--port", "8000"]
