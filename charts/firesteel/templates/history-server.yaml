{{- if (.Values.historyServer).enable }}
{{- $server := .Values.historyServer }}
{{- $name := include "firesteel.historyServer" . }}
{{- $object := dict "root" . "name" $name "part" "history" }}
{{- $directory := include "firesteel.eventLogDirectory" . }}
{{- $conf := dict "spark.history.store.path" "/tmp/store" "spark.history.store.maxDiskUsage" "4g" }}
{{- $_ := mergeOverwrite $conf ($server.conf | default dict) }}
{{- $_ := mergeOverwrite $conf (dict "spark.history.ui.port" "18080" "spark.jars.ivy" "/tmp/ivy") }}
{{- /* Loopback also keeps other pods out where NetworkPolicies are not enforced. */}}
{{- $isLocal := not (or (.Values.web).enable $server.allowFrom) }}
{{- $files := dict "spark-defaults.conf" (include "firesteel.properties" $conf) "start.sh" (.Files.Get "files/history-server.sh") }}
{{- range $part := list "core" "hdfs" "hdfs-rbf" "mapred" "yarn" }}
{{- range list "default" "site" }}{{ $_ := set $files (printf "%s-%s.xml" $part .) "<configuration/>" }}{{ end }}
{{- end }}
apiVersion: v1
kind: ServiceAccount
{{ include "firesteel.metadata" (merge (dict "annotations" ($server.serviceAccount).annotations) $object) }}
automountServiceAccountToken: false
---
apiVersion: v1
kind: ConfigMap
{{ include "firesteel.metadata" $object }}
data:
  {{- toYaml $files | nindent 2 }}
---
apiVersion: v1
kind: Service
{{ include "firesteel.metadata" $object }}
spec:
  selector:
    {{- include "firesteel.partSelector" $object | nindent 4 }}
  ports:
    - {name: http, port: 18080, protocol: TCP}
---
{{- /* A StatefulSet, so that the pod has a name that statuses and a Role can hold. */}}
apiVersion: apps/v1
kind: StatefulSet
{{ include "firesteel.metadata" $object }}
spec:
  serviceName: {{ $name }}
  {{- /* Otherwise a pod that never becomes ready would keep a corrected setting from being rolled out. */}}
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "firesteel.partSelector" $object | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "firesteel.partLabels" $object | nindent 8 }}
      annotations:
        checksum/config: {{ toJson $files | sha256sum }}
    spec:
      serviceAccountName: {{ $name }}
      enableServiceLinks: false
      securityContext: {{ $server.podSecurityContext | default dict | toJson }}
      containers:
        - name: history-server
          image: {{ required "historyServer.image is empty; name an image of Spark" $server.image | quote }}
          command: [bash, /etc/history-server/start.sh]
          args:
            {{- range $key, $value := $conf }}
            {{- if hasPrefix "spark.hadoop." $key }}
            - {{ printf "-D%s=%s" (trimPrefix "spark.hadoop." $key) (kindIs "string" $value | ternary $value (toJson $value)) | replace "$" "$$" | toJson }}
            {{- end }}
            {{- end }}
          env:
            - {name: LOG_DIRECTORY, value: {{ $directory | replace "$" "$$" | toJson }}}
            {{- if include "firesteel.logsPerNamespace" . }}
            - {name: NAMESPACES, value: {{ include "firesteel.namespaces" . | fromJsonArray | join " " | quote }}}
            {{- if include "firesteel.clusterWide" . }}
            - {name: FIND_NAMESPACES, value: "true"}
            {{- end }}
            {{- end }}
            {{- if $isLocal }}
            - {name: SPARK_LOCAL_IP, value: 127.0.0.1}
            {{- end }}
            - {name: SPARK_DAEMON_MEMORY, value: {{ $server.memory | default "1g" | quote }}}
            {{- if kindIs "slice" $server.packages }}
            - {name: PACKAGES, value: {{ join "," $server.packages | quote }}}
            {{- end }}
            {{- range $server.env }}
            - {{ toJson . }}
            {{- end }}
          envFrom: {{ $server.envFrom | default list | toJson }}
          ports:
            - {name: http, containerPort: 18080, protocol: TCP}
          readinessProbe:
            {{- if $isLocal }}
            exec:
              command:
                - bash
                - -c
                - exec 3<>/dev/tcp/127.0.0.1/18080 && printf 'GET /api/v1/version HTTP/1.0\r\n\r\n' >&3 && read -r _ code _ <&3 && ((code == 200))
            {{- else }}
            httpGet: {path: /api/v1/version, port: http}
            {{- end }}
            periodSeconds: 3
            timeoutSeconds: 10
          resources: {{ $server.resources | default dict | toJson }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/history-server, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            {{- if $server.claimName }}
            - {name: event-logs, mountPath: {{ include "firesteel.eventLogMount" . }}}
            {{- end }}
            {{- range $server.volumeMounts }}
            - {{ toJson . }}
            {{- end }}
      volumes:
        - {name: config, configMap: {name: {{ $name }}}}
        - {name: tmp, emptyDir: {}}
        {{- with $server.claimName }}
        - {name: event-logs, persistentVolumeClaim: {claimName: {{ quote . }}}}
        {{- end }}
        {{- range $server.volumes }}
        - {{ toJson . }}
        {{- end }}
      imagePullSecrets: {{ .Values.image.pullSecrets | default list | toJson }}
      nodeSelector: {{ $server.nodeSelector | default dict | toJson }}
      tolerations: {{ $server.tolerations | default list | toJson }}
{{- with $server.viewers }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
{{ include "firesteel.metadata" $object }}
rules:
  - apiGroups: [""]
    resources: [pods/portforward]
    resourceNames: [{{ $name }}-0]
    verbs: [get, create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
{{ include "firesteel.metadata" $object }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}}
subjects: {{ toJson . }}
{{- end }}
{{- end }}
