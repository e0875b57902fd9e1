# Installs the tarballs that lie beside it: run "npm pack" first. See docs/container.md.
ARG BASE=docker.io/library/node:22-slim
FROM ${BASE}

COPY mayflydb-*.tgz /tmp/packages/
RUN npm install --prefix /opt/mayfly --ignore-scripts --no-audit --no-fund --cache /tmp/npm /tmp/packages/*.tgz \
  && rm -rf /tmp/packages /tmp/npm \
  && mkdir /data /project \
  && chown 1000:1000 /data

# The template cache is of no use to a container that starts once.
ENV PATH=/opt/mayfly/node_modules/.bin:$PATH MAYFLY_CACHE=0
# The base's user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /project
EXPOSE 5432 9187

HEALTHCHECK --interval=5s --timeout=10s --start-period=2m \
  CMD ["node", "-e", "fetch('http://127.0.0.1:9187/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["mayfly", "serve", "--host", "0.0.0.0", "--port", "5432", "--metrics-port", "9187"]
CMD ["--single"]
