apiVersion: v1
kind: Service
metadata:
  name: payments-prover
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: streamverify
    app.kubernetes.io/instance: payments
    app.kubernetes.io/component: prover
  ports:
    - {name: metrics, port: 9464, targetPort: metrics}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: payments-prover
spec:
  replicas: 1
  serviceName: payments-prover
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: streamverify
      app.kubernetes.io/instance: payments
      app.kubernetes.io/component: prover
  template:
    metadata:
      labels:
        app.kubernetes.io/name: streamverify
        app.kubernetes.io/instance: payments
        app.kubernetes.io/component: prover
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
        - name: prover
          image: streamverify:0.1.0
          args:
            - prover
            - --config=/etc/streamverify/payments.toml
            - --listen=0.0.0.0:9464
            - --log-format=json
          env:
            - name: KAFKA_USER
              value: payments-prover
            - name: KAFKA_PASSWORD
              valueFrom:
                secretKeyRef:
                  name: payments-prover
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
            # Ten minutes, because a solver in native code can keep Python from answering until it returns.
            periodSeconds: 30
            timeoutSeconds: 25
            failureThreshold: 20
          resources:
            # The prover holds the whole graph: size this for yours.
            requests: {cpu: "1", memory: 4Gi}
            limits: {cpu: "2", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: config, mountPath: /etc/streamverify, readOnly: true}
            - {name: kafka-ca, mountPath: /etc/kafka-ca, readOnly: true}
            - {name: snapshot, mountPath: /var/lib/streamverify}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap:
            name: payments
        - name: kafka-ca
          secret:
            secretName: my-cluster-cluster-ca-cert
        - name: tmp
          emptyDir:
            sizeLimit: 64Mi
  volumeClaimTemplates:
    - metadata:
        name: snapshot
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 10Gi
