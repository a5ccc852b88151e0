# Set the image, the brokers and the topics, then: kubectl apply -f deploy/kubernetes/breakline.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: breakline
data:
  breakline.toml: |
    [kafka]
    brokers = ["kafka:9092"]
    topics = ["readings"]
---
# State lives in Kafka, so the pods need neither volumes nor stable names.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: breakline
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: breakline}
  template:
    metadata:
      labels: {app.kubernetes.io/name: breakline}
    spec:
      automountServiceAccountToken: false
      # The Service below would otherwise set BREAKLINE_PORT and its like, which look like config.
      enableServiceLinks: false
      # Longer than state.stop_timeout, so that the last checkpoint is written.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        # Numba reads a cache only from a folder that it could also write to.
        - name: kernels
          image: breakline:0.3.0
          command: ["cp", "-R", "/var/cache/breakline/.", "/kernels"]
          volumeMounts:
            - {name: kernels, mountPath: /kernels}
          securityContext: &confined
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      containers:
        - name: breakline
          image: breakline:0.3.0
          envFrom:
            # For BREAKLINE_WEB__TOKEN, BREAKLINE_KAFKA__SASL__PASSWORD and the like.
            - secretRef: {name: breakline, optional: true}
          ports:
            - {name: http, containerPort: 9733}
          startupProbe:
            httpGet: {path: /-/healthy, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /-/healthy, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /-/ready, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: config, mountPath: /etc/breakline, readOnly: true}
            - {name: kernels, mountPath: /var/cache/breakline}
            - {name: scratch, mountPath: /tmp}
          securityContext: *confined
      volumes:
        - {name: config, configMap: {name: breakline}}
        - {name: kernels, emptyDir: {}}
        - {name: scratch, emptyDir: {}}
---
# Headless, because each pod has its own series: scrape every one, ready or not.
apiVersion: v1
kind: Service
metadata:
  name: breakline
  labels: {app.kubernetes.io/name: breakline}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: breakline}
  ports:
    - {name: http, port: 9733, targetPort: http}
