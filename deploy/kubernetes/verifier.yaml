# The Secret payments-key is not in these files; docs/deployment.md says how to create it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: payments-verifier
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: streamverify
      app.kubernetes.io/instance: payments
      app.kubernetes.io/component: verifier
  template:
    metadata:
      labels:
        app.kubernetes.io/name: streamverify
        app.kubernetes.io/instance: payments
        app.kubernetes.io/component: verifier
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
        prometheus.io/path: /metrics
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: verifier
          image: streamverify-verifier:0.1.0
          args:
            - verifier
            - --config=/etc/streamverify/payments.toml
            - --key-file=/etc/streamverify-key/payments.key
            - --listen=0.0.0.0:9464
            - --log-format=json
          env:
            - name: KAFKA_USER
              value: payments-verifier
            - name: KAFKA_PASSWORD
              valueFrom:
                secretKeyRef:
                  name: payments-verifier
                  key: password
          ports:
            - name: metrics
              containerPort: 9464
          startupProbe:
            httpGet: {path: /healthy, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /ready, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthy, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 3
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {cpu: "2", memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: config, mountPath: /etc/streamverify, readOnly: true}
            - {name: kafka-ca, mountPath: /etc/kafka-ca, readOnly: true}
            - {name: key, mountPath: /etc/streamverify-key, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap:
            name: payments
        - name: kafka-ca
          secret:
            secretName: my-cluster-cluster-ca-cert
        - name: key
          secret:
            secretName: payments-key
            defaultMode: 288 # 0440: root owns the file, and the verifier reads it through fsGroup
        - name: tmp
          emptyDir:
            sizeLimit: 64Mi
