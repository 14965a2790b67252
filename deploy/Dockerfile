# From the root of the clone:
#   docker build -f deploy/Dockerfile --target verifier -t streamverify-verifier:0.1.0 .
#   docker build -f deploy/Dockerfile -t streamverify:0.1.0 .
FROM python:3.11-slim AS verifier

WORKDIR /usr/src/streamverify
COPY README.md constraints.txt pyproject.toml ./
COPY deploy/requirements ./requirements
RUN python -m pip install --no-cache-dir -c constraints.txt -r requirements/verifier.txt -r requirements/registry.txt
COPY streamverify_kafka ./streamverify_kafka
RUN python -m pip install --no-cache-dir --no-deps .

# A new Docker volume takes its owner from the folder that it is mounted on.
RUN install -d -o 10001 -g 10001 /var/lib/streamverify /var/lib/streamverify-key

# A number, because Kubernetes cannot tell from a name that the user is not root.
USER 10001:10001
WORKDIR /var/lib/streamverify
EXPOSE 9464
ENTRYPOINT ["streamverify"]
CMD ["--help"]

# Last, so that a build with no target runs every command.
FROM verifier AS full

USER root
WORKDIR /usr/src/streamverify
RUN python -m pip install --no-cache-dir -c constraints.txt -r requirements/full.txt

# The prover writes its snapshot and its compiled code to one folder, so all else can be read-only.
ENV XDG_STATE_HOME=/var/lib NUMBA_CACHE_DIR=/var/lib/streamverify/numba

USER 10001:10001
WORKDIR /var/lib/streamverify
