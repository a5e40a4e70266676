# The proxy as a plain container beside Oxigraph: it drains while the endpoint still runs.
# Needs Kubernetes 1.30, for the sleep hook. Clients use http://sparql:8080/sparql.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sparql
spec:
  # Oxigraph locks its folder, so there is one pod at a time.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: sparql}
  template:
    metadata:
      labels: {app: sparql}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: oxigraph
          image: oxigraph/oxigraph:0.5.9
          # On loopback, so that no update can go around the cache. The kubelet cannot probe it there.
          args: [serve, --location, /data, --bind, "127.0.0.1:7878"]
          lifecycle:
            # Stay up for the proxy's --drain-delay and --drain-timeout.
            preStop:
              sleep: {seconds: 35}
          volumeMounts:
            - {name: data, mountPath: /data}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
        - name: sparqlgate
          image: sparqlgate:0.2.0
          args:
            - serve
            - --upstream=http://127.0.0.1:7878/query
            - --upstream-update=http://127.0.0.1:7878/update
            - --mount=/=http://127.0.0.1:7878
            - --listen=:8080
            - --admin-listen=:9464
            - --cache-memory=200MiB
            - --log-format=json
            - --drain-delay=10s
            - --drain-timeout=25s
          env:
            - name: GOMEMLIMIT # The proxy lowers it to nine tenths.
              valueFrom: {resourceFieldRef: {resource: limits.memory}}
            - name: OTEL_EXPORTER_OTLP_ENDPOINT # Your collector. Remove it to turn tracing off.
              value: http://otel-collector:4318
            - name: OTEL_TRACES_SAMPLER
              value: parentbased_traceidratio
            - name: OTEL_TRACES_SAMPLER_ARG
              value: "0.01"
          ports:
            - {name: sparqlgate, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          # No probe depends on the endpoint.
          startupProbe:
            httpGet: {path: /healthz, port: 9464}
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: 9464}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: 9464}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 512Mi}
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: sparql}
---
apiVersion: v1
kind: Service
metadata:
  name: sparql
spec:
  selector: {app: sparql}
  ports:
    - {name: http, port: 8080, targetPort: 8080}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: sparql
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
