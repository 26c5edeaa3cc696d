# One image for both roles: `pinchopt api` and `pinchopt worker`. docker-compose.yml shows them together.
FROM python:3.11-slim AS build
WORKDIR /source
RUN python -m venv /opt/pinchopt
COPY requirements.txt ./
RUN /opt/pinchopt/bin/pip install --no-cache-dir --no-deps -r requirements.txt
COPY pyproject.toml README.md ./
COPY solver/pinchopt solver/pinchopt
COPY worker worker
COPY service service
RUN /opt/pinchopt/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home pinchopt
COPY --from=build /opt/pinchopt /opt/pinchopt
ENV PATH=/opt/pinchopt/bin:$PATH \
    NUMBA_CACHE_DIR=/home/pinchopt/kernels \
    PINCHOPT_HOST=0.0.0.0 \
    PINCHOPT_PORT=8000
USER 10001
WORKDIR /home/pinchopt
# Workers start warm. On a different kind of CPU, each compiles once more as it starts.
RUN python -c "import pinchopt; pinchopt.warm_up()"
EXPOSE 8000
CMD ["pinchopt", "api"]
