{{- if (.Values.web).enable }}
{{- $web := .Values.web }}
{{- $name := printf "%s-web" (include "firesteel.fullname" .) }}
{{- $object := dict "root" . "name" $name "part" "web" }}
{{- $isClusterWide := include "firesteel.clusterWide" . }}
{{- $namespaces := include "firesteel.namespaces" . | fromJsonArray }}
apiVersion: v1
kind: ServiceAccount
{{ include "firesteel.metadata" $object }}
{{- $grant := dict "root" . "name" (printf "%s:web" (include "firesteel.qualified" .)) "account" (dict "name" $name "namespace" .Release.Namespace) }}
{{- with include "firesteel.webClusterRules" . }}
{{- include "firesteel.grant" (merge (dict "namespace" false "rules" .) $grant) }}
{{- end }}
{{- if not $isClusterWide }}
{{- range $namespaces }}
{{- include "firesteel.grant" (merge (dict "namespace" . "rules" (include "firesteel.webRules" $)) $grant) }}
{{- end }}
{{- end }}
---
apiVersion: apps/v1
kind: Deployment
{{ include "firesteel.metadata" $object }}
spec:
  {{- /* Sessions are held in memory. */}}
  replicas: 1
  selector:
    matchLabels:
      {{- include "firesteel.partSelector" $object | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "firesteel.partLabels" $object | nindent 8 }}
    spec:
      serviceAccountName: {{ $name }}
      enableServiceLinks: false
      securityContext: {{ toJson .Values.controller.podSecurityContext }}
      containers:
        - name: web
          image: {{ include "firesteel.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - web
            {{- if not $isClusterWide }}
            - --namespaces={{ join "," $namespaces }}
            {{- end }}
            {{- if (.Values.historyServer).enable }}
            - --history-server={{ include "firesteel.historyServer" . }}.{{ .Release.Namespace }}.svc:18080
            {{- end }}
            {{- if ($web.proxy).secretName }}
            - --proxy-secret-file=/etc/proxy/secret
            {{- range $flag, $header := dict "user" $web.proxy.userHeader "groups" $web.proxy.groupsHeader }}
            {{- if $header }}
            - {{ printf "--proxy-%s-header=%s" $flag $header | quote }}
            {{- end }}
            {{- end }}
            {{- end }}
          ports:
            - {name: http, containerPort: 8080, protocol: TCP}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
          resources: {{ $web.resources | default dict | toJson }}
          securityContext: {{ toJson .Values.controller.securityContext }}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            {{- if ($web.proxy).secretName }}
            - {name: proxy, mountPath: /etc/proxy, readOnly: true}
            {{- end }}
      volumes:
        {{- /* For the one event log that is being replayed. */}}
        - {name: tmp, emptyDir: {}}
        {{- with ($web.proxy).secretName }}
        - {name: proxy, secret: {secretName: {{ quote . }}}}
        {{- end }}
      imagePullSecrets: {{ .Values.image.pullSecrets | default list | toJson }}
      nodeSelector: {{ $web.nodeSelector | default dict | toJson }}
      tolerations: {{ $web.tolerations | default list | toJson }}
---
apiVersion: v1
kind: Service
{{ include "firesteel.metadata" $object }}
spec:
  selector:
    {{- include "firesteel.partSelector" $object | nindent 4 }}
  ports:
    - {name: http, port: 8080, protocol: TCP}
{{- if ($web.ingress).enable }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
{{ include "firesteel.metadata" (merge (dict "annotations" $web.ingress.annotations) $object) }}
spec:
  {{- with $web.ingress.ingressClassName }}
  ingressClassName: {{ quote . }}
  {{- end }}
  tls: {{ $web.ingress.tls | default list | toJson }}
  rules:
    - host: {{ quote $web.ingress.host }}
      http:
        paths:
          - {path: /, pathType: Prefix, backend: {service: {name: {{ $name }}, port: {name: http}}}}
{{- end }}
{{- if ($web.httpRoute).enable }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
{{ include "firesteel.metadata" (merge (dict "annotations" $web.httpRoute.annotations) $object) }}
spec:
  parentRefs: {{ toJson $web.httpRoute.parentRefs }}
  hostnames: [{{ quote $web.httpRoute.host }}]
  rules:
    - backendRefs: [{name: {{ $name }}, port: 8080}]
{{- end }}
{{- end }}
